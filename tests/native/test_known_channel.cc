// SPDX-License-Identifier: GPL-3.0-or-later
// The ml detector under random sequences of events: changes of channel at any slot, of the noise
// variance, flushes and resets.
#include "plain.h"

#include <pmstsk/channel.h>
#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>

#include <deque>

using namespace plain;

namespace
{

// A noiseless link through random channels, whose detector is told of every change.
class told_link
{
public:
    told_link(const codebook &book, unsigned seed)
        : d_book(book), d_leds(book.leds()), d_slots(book.slots()), d_random(seed),
          d_gains(random_gains(d_leds, d_leds, d_random)), d_offsets(d_leds)
    {
        pmstsk_detector_options options{};
        options.name = "ml";
        options.photodiodes = d_leds;
        options.gains = d_gains.data();
        options.soft = true;
        d_detector.reset(checked(pmstsk_detector_create, book.core(), &options));
    }

    void do_something()
    {
        const unsigned choice = d_random() % 10;
        if (choice == 0) {
            checked(pmstsk_detector_set_noise_variance, d_detector.get(), d_random() % 2 * 1e-12);
        } else if (choice == 1) {
            flush();
        } else if (choice == 2) {
            pmstsk_detector_reset(d_detector.get());
            d_awaited.clear();
        } else {
            send(1 + d_random() % (d_book.bits() > 8 ? 20 : 400), choice > 6);
        }
    }

    void flush()
    {
        collect(0, [&](uint64_t *labels, float *llrs) {
            return pmstsk_detector_flush(d_detector.get(), labels, llrs);
        });
        CPPUNIT_ASSERT(d_awaited.empty());
    }

private:
    void change_channel(int slot)
    {
        d_gains = random_gains(d_leds, d_leds, d_random);
        for (double &offset : d_offsets)
            offset = 1e-5 * double(d_random() % 30);
        checked(pmstsk_detector_change_channel, d_detector.get(), slot, d_gains.data(),
                d_offsets.data());
    }

    // With `moves`, the channel changes at random slots of the first block.
    void send(size_t count, bool moves)
    {
        const size_t area = size_t(d_leds) * d_slots;
        std::vector<float> light(area), y(count * area);
        std::vector<float *> leds;
        std::vector<const float *> rows;
        for (int n = 0; n < d_leds; n++) {
            leds.push_back(&light[size_t(n) * d_slots]);
            rows.push_back(&y[size_t(n) * d_slots]);
        }
        for (size_t b = 0; b < count; b++) {
            d_awaited.push_back((uint64_t(d_random()) << 32 | d_random()) >> (64 - d_book.bits()));
            pmstsk_modulate(d_book.core(), &d_awaited.back(), 1, leds.data(), 0);
            for (int t = 0; t < d_slots; t++) {
                if (moves && b == 0 && d_random() % 3 == 0)
                    change_channel(t);
                for (int n = 0; n < d_leds; n++) {
                    double sum = d_offsets[n];
                    for (int led = 0; led < d_leds; led++)
                        sum += d_gains[n * d_leds + led] * leds[led][t];
                    y[b * area + n * d_slots + t] = float(sum);
                }
            }
        }
        const pmstsk_blocks blocks{rows.data(), area, count, nullptr};
        collect(count, [&](uint64_t *labels, float *llrs) {
            return pmstsk_detector_run(d_detector.get(), &blocks, labels, llrs);
        });
    }

    template <typename Call>
    void collect(size_t count, Call call)
    {
        const size_t backlog = pmstsk_detector_backlog(d_detector.get()), bits = d_book.bits();
        std::vector<uint64_t> labels(count + backlog);
        std::vector<float> llrs(labels.size() * bits);
        const size_t made = call(labels.data(), llrs.data());
        CPPUNIT_ASSERT(made <= d_awaited.size() && d_awaited.size() - made <= backlog);
        for (size_t b = 0; b < made; b++, d_awaited.pop_front()) {
            CPPUNIT_ASSERT_EQUAL(d_awaited.front(), labels[b]);
            for (size_t bit = 0; bit < bits; bit++)
                CPPUNIT_ASSERT_EQUAL(bool(labels[b] >> (bits - 1 - bit) & 1),
                                     llrs[b * bits + bit] > 0);
        }
    }

    const codebook d_book;
    const int d_leds, d_slots;
    std::mt19937 d_random;
    std::vector<double> d_gains, d_offsets;
    owned<pmstsk_detector, pmstsk_detector_destroy> d_detector;
    std::deque<uint64_t> d_awaited;
};

} // namespace

class KnownChannelTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(KnownChannelTest);
    CPPUNIT_TEST(each_block_is_decided_in_order_with_the_channel_that_it_came_through);
    CPPUNIT_TEST(a_trajectory_gives_each_matrix_its_samples);
    CPPUNIT_TEST_SUITE_END();

    void each_block_is_decided_in_order_with_the_channel_that_it_came_through()
    {
        unsigned seed = 0;
        for (const auto &book : {codebook("mixed32", 4), codebook("perm:9", 2), codebook("sm", 4),
                                 codebook("multi:6", 2), codebook("manchester")}) {
            told_link link(book, seed++);
            for (int event = 0; event < 150; event++)
                link.do_something();
            link.flush();
        }
    }

    void a_trajectory_gives_each_matrix_its_samples()
    {
        // Step k has the total gain k + 1. The stream outlasts each trajectory.
        for (const size_t samples : {1, 4, 17, 700}) {
            const size_t count = 2100 / samples;
            std::vector<double> steps(2 * count);
            for (size_t k = 0; k < count; k++)
                steps[2 * k + k % 2] = double(k + 1);
            const owned<pmstsk_channel, pmstsk_channel_destroy> channel(
                checked(pmstsk_channel_create, steps.data(), 1, 2, INFINITY, 0));
            checked(pmstsk_channel_set_trajectory, channel.get(), steps.data(), count, samples);
            const std::vector<float> light(2500, 1);
            std::vector<float> received(2500);
            for (const size_t piece : {1, 50, 2500}) {
                pmstsk_channel_rewind(channel.get());
                for (size_t first = 0; first < light.size(); first += piece) {
                    uint64_t left;
                    pmstsk_channel_trajectory_step(channel.get(), &left);
                    CPPUNIT_ASSERT_EQUAL(first / samples + 1 < count
                                             ? uint64_t{samples - first % samples}
                                             : UINT64_MAX,
                                         left);
                    const float *leds[] = {light.data(), light.data()};
                    float *photodiode = &received[first];
                    pmstsk_channel_run(channel.get(), leds, &photodiode, piece);
                }
                for (size_t k = 0; k < received.size(); k++)
                    CPPUNIT_ASSERT_EQUAL(float(std::min(k / samples + 1, count)), received[k]);
            }
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(KnownChannelTest);
