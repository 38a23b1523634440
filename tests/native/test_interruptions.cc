// SPDX-License-Identifier: GPL-3.0-or-later
// Random streams with shadows, bursts, covered LEDs, daylight, moves and NaN, for every detector.
// PMSTSK_STREAMS="FIRST COUNT" chooses their seeds.
#include "plain.h"

#include <pmstsk/bound.h>
#include <pmstsk/detector.h>
#include <pmstsk/mapping.h>
#include <pmstsk/room.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <sstream>

using namespace plain;

namespace
{

constexpr size_t recovery_blocks = 1536;

struct setup {
    const char *preset;
    int levels;
    const char *detector;
    bool soft, known_weight;
};

const setup setups[] = {
    {"mixed32", 1, "adaptive", false, false},
    {"mixed32", 1, "adaptive", true, false},
    {"mixed32", 2, "adaptive", false, false},
    {"cb1", 1, "adaptive", false, false},
    {"cb1", 4, "adaptive", true, false},
    {"cb2", 16, "adaptive", false, false},
    {"double8", 1, "adaptive", false, false},
    {"perm:4", 1, "adaptive", false, false},
    {"perm:3", 2, "adaptive", true, false},
    {"perm:6", 1, "adaptive", false, false},
    {"multi:4", 1, "adaptive", false, false},
    {"mixed32", 1, "brute-force", false, false},
    {"mixed32", 2, "brute-force", false, true},
    {"mixed32", 1, "iterative", false, false},
    {"cb1", 4, "iterative", false, false},
    {"perm:4", 2, "branch-and-bound", false, false},
    {"mixed32", 1, "ml", true, false},
    {"cb1", 4, "ml", false, false},
    {"sm", 2, "ml", true, false},
};

class dice
{
public:
    explicit dice(unsigned seed) : engine(seed) {}
    size_t below(size_t limit) { return engine() % limit; }
    double between(double low, double high) { return low + (high - low) * (engine() / 0x1p32); }
    // Evenly spread over the decades.
    double scale(double low, double high) { return low * std::pow(high / low, between(0, 1)); }
    double normal() { return d_normal(engine); }

    std::mt19937 engine;

private:
    std::normal_distribution<double> d_normal;
};

// The paper's kind of room, with the receiver up to 0.3 m off centre.
std::vector<double> random_room(int leds, dice &random)
{
    std::vector<pmstsk_pose> lamps(leds), sensors(leds);
    const double ceiling[] = {0, 0, 1.75};
    const double desk[] = {random.between(-0.3, 0.3), random.between(-0.3, 0.3), 0};
    pmstsk_room_grid(leds, random.between(0.2, 0.7), ceiling, lamps.data());
    pmstsk_room_grid(leds, 0.1, desk, sensors.data());
    for (int i = 0; i < leds; i++)
        lamps[i].normal[2] = -1, sensors[i].normal[2] = 1;
    const pmstsk_optics optics{15, 90, 1e-4};
    std::vector<double> gains(size_t(leds) * leds);
    checked(pmstsk_room_gains, lamps.data(), leds, sensors.data(), leds, &optics, gains.data());
    return gains;
}

enum class event { shadow, burst, covered_led, covered_photodiode, daylight, move, not_finite };

struct disturbance {
    event kind;
    size_t start, end, which;
    double depth, size;
    std::vector<double> room; // after a move
};

class interrupted_stream
{
public:
    interrupted_stream(const codebook &book, dice &random)
        : first_room(random_room(book.leds(), random)), d_leds(book.leds()), d_slots(book.slots())
    {
        plan(random);
        // High SNR: in each room that the stream passes, no two words are under 16 sigma apart.
        double least = separation(book, first_room);
        for (const auto &each : d_events)
            least = each.room.empty() ? least : std::min(least, separation(book, each.room));
        const double sigma = random.below(8) ? least / random.scale(16, 1000) : 0;
        std::vector<float> light(size_t(d_leds) * d_slots);
        std::vector<float *> rows(d_leds);
        for (int led = 0; led < d_leds; led++)
            rows[led] = &light[size_t(led) * d_slots];
        for (size_t b = 0; b < quiet_from + recovery_blocks + 1500 + random.below(2); b++) {
            labels.push_back(random.below(size_t(1) << book.bits()));
            pmstsk_modulate(book.core(), &labels.back(), 1, rows.data(), 0);
            receive(b, light, sigma, random);
        }
    }

    std::vector<double> first_room;
    size_t quiet_from = 0; // the end of the last disturbance
    std::vector<uint64_t> labels;
    std::vector<float> y;
    std::string history;

private:
    static double separation(const codebook &book, const std::vector<double> &gains)
    {
        double distance = 0;
        checked(pmstsk_least_distance, book.core(), gains.data(), book.leds(), &distance, nullptr);
        return distance;
    }

    void plan(dice &random)
    {
        // One stream in ten runs long enough for the tracking to relax, before its last event.
        const size_t count = 1 + random.below(4);
        size_t start = random.below(4) ? random.below(3000) : 0;
        for (size_t i = 0; i < count; i++) {
            start += i + 1 == count && random.below(10) == 0 ? 28000 : 0;
            const auto kind = event(random.below(7));
            const size_t length =
                random.below(3) ? 200 + random.below(2800) : random.below(200) + 1;
            d_events.push_back(
                {kind, start, start + length, random.below(d_leds),
                 random.below(2) ? 0 : random.between(0, 1), random.scale(1e-7, 1e-3),
                 kind == event::move ? random_room(d_leds, random) : std::vector<double>()});
            quiet_from = std::max(quiet_from, start + length);
            history += " event " + std::to_string(int(kind)) + " at " + std::to_string(start) +
                       "+" + std::to_string(length);
            start += random.below(length + 2500);
        }
    }

    // A move is gradual, and daylight that comes may stay.
    void receive(size_t b, std::vector<float> light, double sigma, dice &random)
    {
        std::vector<double> gains = first_room, seen(d_leds, 1);
        double ambient = 0;
        bool is_finite = true;
        for (const auto &each : d_events) {
            if (b < each.start)
                continue;
            const double progress = std::min(double(b - each.start) / (each.end - each.start), 1.0);
            for (size_t i = 0; i < each.room.size(); i++)
                gains[i] += progress * (each.room[i] - gains[i]);
            if (each.kind == event::daylight && (b < each.end || each.which % 2))
                ambient += each.size * (each.depth > 0 ? progress : 1);
            if (b >= each.end)
                continue;
            sigma = each.kind == event::burst ? std::hypot(sigma, each.size) : sigma;
            is_finite &= each.kind != event::not_finite || random.between(0, 1) < each.depth;
            seen[each.which] *= each.kind == event::covered_photodiode ? each.depth : 1;
            for (size_t cell = 0; cell < light.size(); cell++)
                if (each.kind == event::shadow ||
                    (each.kind == event::covered_led && cell / d_slots == each.which))
                    light[cell] *= float(each.depth);
        }
        for (int n = 0; n < d_leds; n++) {
            for (int t = 0; t < d_slots; t++) {
                double sum = ambient;
                for (int led = 0; led < d_leds; led++)
                    sum += gains[n * d_leds + led] * light[led * d_slots + t];
                y.push_back(float(seen[n] * sum + sigma * random.normal()));
            }
        }
        const float poisons[] = {NAN, INFINITY, -3e38F, 1};
        if (!is_finite)
            y[y.size() - 1 - random.below(light.size())] = poisons[random.below(4)];
    }

    int d_leds, d_slots;
    std::vector<disturbance> d_events;
};

// Feeds the stream from block `first` on, in random pieces. Each call gets just the room that
// detector.h promises, so that the sanitizers see any excess. Returns the labels; with LLRs, those
// that their signs spell.
std::vector<uint64_t> decode(const codebook &book, const pmstsk_detector_options &options,
                             const interrupted_stream &stream, size_t first, dice &random)
{
    const owned<pmstsk_detector, pmstsk_detector_destroy> detector(
        checked(pmstsk_detector_create, book.core(), &options));
    const size_t backlog = pmstsk_detector_backlog(detector.get()), total = stream.labels.size();
    const size_t area = size_t(book.leds()) * book.slots(), bits = book.bits();
    CPPUNIT_ASSERT(options.max_backlog == 0 || backlog <= options.max_backlog);
    std::vector<uint8_t> cells(total * area), weights(total);
    pmstsk_map(book.core(), stream.labels.data(), total, cells.data());
    pmstsk_block_weights(book.core(), cells.data(), total, weights.data());

    std::vector<uint64_t> decided(first);
    for (size_t taken = first, count = 1; count > 0; taken += count) {
        count = std::min(total - taken, size_t(random.scale(30, 6000)));
        std::vector<const float *> rows(book.leds());
        for (size_t n = 0; count > 0 && n < rows.size(); n++)
            rows[n] = &stream.y[taken * area + n * book.slots()];
        const pmstsk_blocks blocks{rows.data(), area, count, weights.data() + taken};
        std::vector<uint64_t> labels(std::min(count + backlog, taken + count - decided.size()));
        std::vector<float> llrs(options.soft ? labels.size() * bits + 1 : 0);
        float *soft = options.soft ? llrs.data() : nullptr;
        const size_t made = count
                                ? pmstsk_detector_run(detector.get(), &blocks, labels.data(), soft)
                                : pmstsk_detector_flush(detector.get(), labels.data(), soft);
        CPPUNIT_ASSERT(made <= labels.size());
        for (size_t i = 0; soft && i < made * bits; i++) {
            CPPUNIT_ASSERT(std::isfinite(llrs[i]));
            labels[i / bits] = (i % bits ? labels[i / bits] << 1 : 0) | (llrs[i] > 0);
        }
        decided.insert(decided.end(), labels.begin(), labels.begin() + std::ptrdiff_t(made));
        CPPUNIT_ASSERT(taken + count - decided.size() <= backlog);
    }
    CPPUNIT_ASSERT_EQUAL(total, decided.size());
    checked(pmstsk_detector_check_levels, detector.get());
    return decided;
}

// Returns what went wrong, or nothing.
std::string try_stream(unsigned seed)
{
    dice random(seed);
    const setup &chosen = setups[seed % std::size(setups)];
    const codebook book(chosen.preset, chosen.levels);
    const interrupted_stream stream(book, random);
    pmstsk_detector_options options{};
    options.name = chosen.detector;
    options.photodiodes = book.leds();
    options.gains = stream.first_room.data();
    options.soft = chosen.soft;
    options.known_weight = chosen.known_weight;
    options.max_backlog = random.below(2) ? 0 : 49152 / book.bits();

    std::ostringstream fault;
    try {
        const size_t from = stream.quiet_from + recovery_blocks;
        const auto whole = decode(book, options, stream, 0, random);
        const auto fresh = decode(book, options, stream, stream.quiet_from, random);
        size_t extra = 0, last = 0;
        for (size_t b = from; b < whole.size(); b++)
            if (whole[b] != stream.labels[b] && fresh[b] == stream.labels[b])
                extra++, last = b;
        if (extra > 0)
            fault << extra << " errors that a fresh decoder does not make, up to block " << last;
        else if (seed % 8 == 0 && decode(book, options, stream, 0, random) != whole)
            fault << "its output depends on how the stream is cut";
    } catch (const std::exception &error) {
        fault << error.what();
    }
    if (fault.str().empty())
        return "";
    return "seed " + std::to_string(seed) + ", " + chosen.detector + " on " + chosen.preset + " x" +
           std::to_string(chosen.levels) + "," + stream.history + ": " + fault.str() + "\n";
}

} // namespace

class InterruptionsTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(InterruptionsTest);
    CPPUNIT_TEST(blocks_leave_once_and_in_order_and_errors_end_soon_after_their_cause);
    CPPUNIT_TEST_SUITE_END();

    void blocks_leave_once_and_in_order_and_errors_end_soon_after_their_cause()
    {
        unsigned first = 0, count = 2 * std::size(setups);
        if (const char *chosen = std::getenv("PMSTSK_STREAMS"))
            std::istringstream(chosen) >> first >> count;
        std::string faults;
        for (unsigned seed = first; seed < first + count; seed++)
            faults += try_stream(seed);
        CPPUNIT_ASSERT_MESSAGE(faults, faults.empty());
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(InterruptionsTest);
