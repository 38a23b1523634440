// SPDX-License-Identifier: GPL-3.0-or-later
// The synchroniser, on square slots that a plain loop samples.
#include "streams.h"

#include <pmstsk/synchroniser.h>

#include <functional>

using namespace plain;

class Synchroniser : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(Synchroniser);
    CPPUNIT_TEST(it_returns_the_slots_at_any_rate_and_block_length);
    CPPUNIT_TEST(cuts_change_no_bit_whatever_the_stream_holds);
    CPPUNIT_TEST(a_stream_may_end_anywhere);
    CPPUNIT_TEST_SUITE_END();

    using core_ptr = owned<pmstsk_synchroniser, pmstsk_synchroniser_destroy>;
    struct result {
        Streams slots;
        std::vector<std::pair<size_t, uint64_t>> locks;
    };

    std::mt19937 random{1};

    Streams slots_of(const codebook &book, int photodiodes, size_t blocks)
    {
        const auto gains = random_gains(photodiodes, book.leds(), random);
        std::uniform_int_distribution<uint64_t> label(0, book.size() - 1);
        Streams slots(photodiodes);
        for (size_t b = 0; b < blocks; b++) {
            const auto seen = image(book, gains, label(random));
            for (size_t entry = 0; entry < seen.size(); entry++)
                slots[entry / book.slots()].push_back(float(seen[entry]));
        }
        return slots;
    }

    // Each sample is the mean of the light over its own time.
    static Streams sample(const Streams &slots, double rate)
    {
        Streams samples(slots.size());
        const size_t last = slots[0].size() - 1;
        for (size_t n = 0; n < slots.size(); n++)
            for (double i = 0; i < rate * double(last + 1); i++) {
                const auto slot = size_t(i / rate);
                const double share = std::min(1.0, double(slot + 1) * rate - i);
                samples[n].push_back(float(share * slots[n][std::min(slot, last)] +
                                           (1 - share) * slots[n][std::min(slot + 1, last)]));
            }
        return samples;
    }

    static core_ptr create(const codebook &book, size_t photodiodes, double rate)
    {
        return core_ptr(checked(pmstsk_synchroniser_create, book.core(), int(photodiodes), rate));
    }

    static void drain(pmstsk_synchroniser *core, const std::function<size_t()> &cut, result &got)
    {
        for (size_t count = 1; count > 0;) {
            const size_t had = got.slots[0].size(), room = cut();
            resize(got.slots, had + room);
            bool new_lock = false;
            count = pmstsk_synchroniser_read(core, rows(got.slots, had).data(), room, &new_lock);
            resize(got.slots, had + count);
            if (new_lock)
                got.locks.emplace_back(had, pmstsk_synchroniser_get_status(core)->lock_sample);
        }
    }

    static result run(pmstsk_synchroniser *core, Streams &samples, size_t length,
                      const std::function<size_t()> &cut)
    {
        pmstsk_synchroniser_reset(core);
        result got{Streams(samples.size()), {}};
        for (size_t taken = 0; taken < length;) {
            const size_t count = pmstsk_synchroniser_write(core, rows(samples, taken).data(),
                                                           std::min(cut(), length - taken));
            CPPUNIT_ASSERT(count > 0);
            taken += count;
            drain(core, cut, got);
        }
        pmstsk_synchroniser_end(core);
        drain(core, cut, got);
        return got;
    }

    static size_t wide() { return 30000; }

    void it_returns_the_slots_at_any_rate_and_block_length()
    {
        const std::tuple<const char *, int, double> cases[] = {
            {"perm:2", 1, 2},  {"perm:3", 3, 6},     {"mixed32", 4, 32}, {"cb1", 32, 2.4},
            {"perm:7", 2, 22}, {"perm:16", 2, 6.01}, {"multi:5", 5, 3}};
        for (const auto &[name, photodiodes, rate] : cases) {
            const codebook book(name);
            const Streams slots = slots_of(book, photodiodes, 1300);
            Streams samples = sample(slots, rate * (1 + 3e-4));
            const auto got =
                run(create(book, photodiodes, rate).get(), samples, samples[0].size(), wide);
            CPPUNIT_ASSERT_EQUAL_MESSAGE(name, slots[0].size(), got.slots[0].size());
            double error = 0, steps = 0;
            for (int n = 0; n < photodiodes; n++)
                for (size_t i = 1; i < slots[n].size(); i++) {
                    error += std::pow(got.slots[n][i] - slots[n][i], 2);
                    steps += std::pow(slots[n][i] - slots[n][i - 1], 2);
                }
            CPPUNIT_ASSERT_MESSAGE(name, std::sqrt(error / steps) < 0.01 + 0.15 / rate);
        }
    }

    void cuts_change_no_bit_whatever_the_stream_holds()
    {
        const codebook book("mixed32");
        Streams samples = sample(slots_of(book, 3, 9000), 2.7003);
        std::normal_distribution<float> noise(0, 1e-5f);
        for (auto &row : samples) {
            row.erase(row.begin() + 20000, row.begin() + 20004);
            std::fill_n(row.begin() + 50000, 20000, 0.0f);
            for (float &value : row)
                value += noise(random);
        }
        samples[0][30000] = NAN;
        samples[1][80000] = 1e14f;

        const auto core = create(book, 3, 2.7);
        const auto whole = run(core.get(), samples, samples[0].size(), wide);
        CPPUNIT_ASSERT_EQUAL(size_t(3), whole.locks.size());
        for (const size_t longest : {1, 50, 5000}) {
            const auto cut =
                run(core.get(), samples, samples[0].size(), [&] { return 1 + random() % longest; });
            CPPUNIT_ASSERT(cut.slots == whole.slots && cut.locks == whole.locks);
        }
    }

    void a_stream_may_end_anywhere()
    {
        const codebook book("cb1");
        Streams samples = sample(slots_of(book, 2, 1500), 2);
        const auto core = create(book, 2, 2);
        for (size_t length = 0; length < samples[0].size(); length += 8 * 29 + 2) {
            const size_t slots = run(core.get(), samples, length, wide).slots[0].size();
            CPPUNIT_ASSERT(slots == length / 8 * 4 || (slots == 0 && length < 8 * 512));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Synchroniser);
