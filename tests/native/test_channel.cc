// SPDX-License-Identifier: GPL-3.0-or-later
#include "math/counter_based.h"
#include "streams.h"

#include <pmstsk/noise.h>
#include <pmstsk/scene.h>

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#if __has_include(<Random123/threefry.h>)
#define R123_USE_SSE 0
#include <Random123/philox.h>
#include <Random123/threefry.h>
#endif

using namespace plain;

namespace
{

// The noise as docs/internals/architecture.md defines it, one sample at a time with the C library's
// functions.
double plain_noise(uint64_t seed, uint64_t stream, uint64_t position)
{
    const uint64_t group = position / 64, word = position % 64 / 16;
    const four_words key = {
        {uint32_t(seed), uint32_t(seed >> 32), uint32_t(stream), uint32_t(stream >> 32)}};
    const four_words counter = {
        {uint32_t(position % 16), uint32_t(group), uint32_t(group >> 32), 0}};
    const auto random = threefry(counter, key);
    const uint32_t a = random.word[word % 2], b = random.word[word % 2 + 2];
    const double uniform = std::ldexp(512.0 * (a >> 1) + (b & 511) + 0.5, -40);
    const double radius = std::sqrt(-2 * std::log(uniform)) * (a & 1 ? -1 : 1);
    const double angle = std::ldexp((int32_t(b) >> 9) + 0.5, -22) * std::acos(0.0);
    return radius * (word < 2 ? std::cos(angle) : std::sin(angle));
}

// Photodiodes, LEDs and taps.
const std::tuple<int, int, int> shapes[] = {{4, 4, 1}, {1, 2, 1},   {5, 3, 1},
                                            {3, 7, 1}, {32, 16, 1}, {5, 2, 7}};

Streams random_light(int leds, size_t count, std::mt19937 &random)
{
    Streams light(leds, std::vector<float>(count));
    for (auto &stream : light)
        for (float &sample : stream)
            sample = std::uniform_real_distribution(0.0F, 2.0F)(random);
    return light;
}

// Half of the responses are dense. The others are sparse, or dense only in one span of lags.
std::vector<double> random_response(int photodiodes, int leds, int length, std::mt19937 &random)
{
    auto taps = random_gains(photodiodes, leds * length, random);
    const unsigned kind = random() % 4;
    const size_t first = random() % length, end = first + 1 + random() % 700;
    for (size_t i = 0; i < taps.size(); i++)
        if (kind == 0 ? i % length % 97 != 0
                      : kind == 1 && (i % length < first || i % length >= end))
            taps[i] = 0;
    return taps;
}

// Sample i of photodiode n, in double precision.
double convolved(const Streams &light, const std::vector<double> &taps, int length, int n, int i)
{
    double sum = 0;
    for (size_t l = 0; l < light.size(); l++)
        for (int k = 0; k < length && k <= i; k++)
            sum += taps[(n * light.size() + l) * length + k] * light[l][i - k];
    return sum;
}

} // namespace

class ChannelTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(ChannelTest);
    CPPUNIT_TEST(the_generators_give_the_words_of_random123);
    CPPUNIT_TEST(noise_matches_plain_box_muller_at_any_position);
    CPPUNIT_TEST(noise_falls_evenly_between_the_normal_percentiles);
    CPPUNIT_TEST(output_is_the_light_convolved_with_the_taps_plus_noise);
    CPPUNIT_TEST(no_bit_depends_on_how_the_stream_is_cut);
    CPPUNIT_TEST(long_taps_apply_to_all_past_light_from_the_sample_at_which_they_are_set);
    CPPUNIT_TEST(a_nan_is_gone_two_blocks_after_the_last_tap);
    CPPUNIT_TEST(a_refused_setting_changes_nothing);
    CPPUNIT_TEST(delay_and_clock_offset_move_a_sine_as_the_formula_says);
    CPPUNIT_TEST(arrivals_budgets_and_streams_out_of_range_are_refused);
    CPPUNIT_TEST_SUITE_END();

    void the_generators_give_the_words_of_random123()
    {
        const auto same = [](const four_words &ours, const auto &theirs) {
            return std::equal(ours.word, ours.word + 4, std::begin(theirs));
        };
        // The library's published known answers, for the digits of pi.
        const four_words pi = {{0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}};
        const uint32_t by_philox[] = {0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1};
        const uint32_t by_threefry[] = {0x4aa71d8f, 0x734738c2, 0x431fc6a8, 0xae6debf1};
        CPPUNIT_ASSERT(same(philox(pi, 0x299f31d0a4093822), by_philox));
        CPPUNIT_ASSERT(
            same(threefry(pi, {{0xa4093822, 0x299f31d0, 0x082efa98, 0xec4e6c89}}), by_threefry));
#if __has_include(<Random123/threefry.h>)
        std::mt19937 random(1);
        for (int trial = 0; trial < 1000; trial++) {
            uint32_t c[4], k[4];
            std::generate_n(c, 4, std::ref(random));
            std::generate_n(k, 4, std::ref(random));
            const four_words counter = {{c[0], c[1], c[2], c[3]}};
            CPPUNIT_ASSERT(same(philox(counter, uint64_t{k[1]} << 32 | k[0]),
                                philox4x32_R(10, {{c[0], c[1], c[2], c[3]}}, {{k[0], k[1]}}).v));
            CPPUNIT_ASSERT(
                same(threefry(counter, {{k[0], k[1], k[2], k[3]}}),
                     threefry4x32_R(13, {{c[0], c[1], c[2], c[3]}}, {{k[0], k[1], k[2], k[3]}}).v));
        }
#endif
    }

    void noise_matches_plain_box_muller_at_any_position()
    {
        const uint64_t seed = 0x123456789abcdef0, stream = 0x500000003;
        const owned<pmstsk_noise, pmstsk_noise_destroy> noise(checked(pmstsk_noise_create, seed));
        std::vector<float> samples(20000);
        for (const uint64_t first : {UINT64_C(0), UINT64_C(45), (UINT64_C(1) << 38) - 777}) {
            pmstsk_noise_fill(noise.get(), stream, first, samples.data(), samples.size());
            for (size_t i = 0; i < samples.size(); i++) {
                // Near zero, a float's steps below 1 limit the radius.
                const double expected = plain_noise(seed, stream, first + i);
                CPPUNIT_ASSERT_DOUBLES_EQUAL(expected, samples[i],
                                             std::abs(expected) > 0.1 ? 5e-6 : 1e-4);
            }
        }
    }

    void noise_falls_evenly_between_the_normal_percentiles()
    {
        constexpr int bins = 100, each = 2000;
        const owned<pmstsk_noise, pmstsk_noise_destroy> noise(checked(pmstsk_noise_create, 1));
        std::vector<float> samples(bins * each);
        pmstsk_noise_fill(noise.get(), 0, 0, samples.data(), samples.size());
        std::vector<int> counts(bins);
        for (const float sample : samples)
            counts.at(size_t(bins * cdf(boost::math::normal(), sample)))++;
        double statistic = 0;
        for (const int count : counts)
            statistic += std::pow(count - each, 2) / each;
        const double rank = cdf(boost::math::chi_squared(bins - 1), statistic);
        CPPUNIT_ASSERT(rank > 0.001 && rank < 0.999);
    }

    void output_is_the_light_convolved_with_the_taps_plus_noise()
    {
        std::mt19937 random(1);
        for (const auto &[photodiodes, leds, length] : shapes) {
            const auto taps = random_gains(photodiodes, leds * length, random);
            const auto light = random_light(leds, length > 1 ? 13000 : 1501, random);
            const auto clean = pass_channel(light, taps, length, INFINITY);
            const auto noisy = pass_channel(light, taps, length, 80);
            for (int n = 0; n < photodiodes; n++) {
                for (int i = 0; i < int(light[0].size()); i++) {
                    const double sum = convolved(light, taps, length, n, i);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(sum, clean[n][i], 1e-6 * sum);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(sum + std::sqrt(1e-8 / 2) *
                                                           plain_noise(noise_seed, n, i),
                                                 noisy[n][i], 1e-8);
                }
            }
        }
    }

    void no_bit_depends_on_how_the_stream_is_cut()
    {
        std::mt19937 random(2);
        for (const auto &[photodiodes, leds, length] : shapes) {
            const auto taps = random_gains(photodiodes, leds * length, random);
            const auto light = random_light(leds, length > 1 ? 13000 : 1501, random);
            const auto whole = pass_channel(light, taps, length, 90);
            for (const size_t piece : {1, 3, 17, 64, 513})
                CPPUNIT_ASSERT(whole == pass_channel(light, taps, length, 90, piece));
        }
    }

    // Random events on one channel. Each piece must equal, bit for bit, what a new channel with the
    // current taps gives in one call, and that must be the convolution.
    void long_taps_apply_to_all_past_light_from_the_sample_at_which_they_are_set()
    {
        std::mt19937 random(3);
        for (const auto &[photodiodes, leds] : {std::pair(4, 4), {1, 2}, {5, 3}}) {
            const auto light = random_light(leds, 16000, random);
            const auto gains = random_gains(photodiodes, leds, random);
            const owned<pmstsk_channel, pmstsk_channel_destroy> channel(
                checked(pmstsk_channel_create, gains.data(), photodiodes, leds, INFINITY, 0));
            Streams input = light, received(photodiodes, light[0]);
            size_t at = 0;
            for (const int length :
                 {4096, 65, 128, 4095, 512, 513, 2, 700, 1025, 4096, 300, 3000}) {
                const auto taps = random_response(photodiodes, leds, length, random);
                const auto whole = pass_channel(light, taps, length, INFINITY);
                checked(pmstsk_channel_set_taps, channel.get(), taps.data(), length);
                const size_t start = at;
                for (const size_t end = at + 1200 + random() % 130; at < end;) {
                    const size_t piece =
                        std::min<size_t>(1 + random() % (2 << random() % 10), end - at);
                    pmstsk_channel_run(channel.get(), rows(input, at).data(),
                                       rows(received, at).data(), piece);
                    at += piece;
                }
                for (int n = 0; n < photodiodes; n++) {
                    CPPUNIT_ASSERT(
                        std::equal(&whole[n][start], &whole[n][at], &received[n][start]));
                    const double level = convolved(light, taps, length, n, 15999);
                    for (int i = n; i < 16000; i += 211)
                        CPPUNIT_ASSERT_DOUBLES_EQUAL(convolved(light, taps, length, n, i),
                                                     whole[n][i], 2e-6 * level);
                }
                if (length == 3000) {
                    pmstsk_channel_rewind(channel.get());
                    pmstsk_channel_run(channel.get(), rows(input, 0).data(),
                                       rows(received, 0).data(), light[0].size());
                    CPPUNIT_ASSERT(whole == received);
                }
            }
        }
    }

    void a_nan_is_gone_two_blocks_after_the_last_tap()
    {
        std::mt19937 random(4);
        for (const auto &[length, block] : {std::pair(200, 64), {1025, 512}, {4096, 512}}) {
            const auto taps = random_gains(2, 4 * length, random);
            auto light = random_light(4, 7000, random);
            const auto clean = pass_channel(light, taps, length, INFINITY);
            const int at = 1024;
            light[1][at] = NAN;
            const auto spoilt = pass_channel(light, taps, length, INFINITY);
            for (int i = 0; i < 7000; i++) {
                if (i < at || i >= at + length + 2 * block)
                    CPPUNIT_ASSERT_EQUAL(clean[1][i], spoilt[1][i]);
                else if (i < at + length)
                    CPPUNIT_ASSERT(std::isnan(spoilt[1][i]));
            }
        }
    }

    void a_refused_setting_changes_nothing()
    {
        const double gains[] = {2, 3}, bad[] = {5, NAN};
        const owned<pmstsk_channel, pmstsk_channel_destroy> channel(
            checked(pmstsk_channel_create, gains, 1, 2, INFINITY, 0));
        CPPUNIT_ASSERT(!pmstsk_channel_set_gains(channel.get(), bad, nullptr));
        CPPUNIT_ASSERT(!pmstsk_channel_set_snr(channel.get(), NAN, 1, nullptr));
        CPPUNIT_ASSERT(!pmstsk_channel_set_snr(channel.get(), 10, -1, nullptr));
        const float one = 1, *in[] = {&one, &one};
        float sum = 0, *out[] = {&sum};
        pmstsk_channel_run(channel.get(), in, out, 1);
        CPPUNIT_ASSERT_EQUAL(5.0F, sum);
    }

    void delay_and_clock_offset_move_a_sine_as_the_formula_says()
    {
        const double skews[] = {0, 1.7}, turn = 0.6;
        Streams sines(2, std::vector<float>(20000));
        for (size_t i = 0; i < sines[0].size(); i++)
            sines[0][i] = sines[1][i] = float(std::sin(turn * double(i)));
        pmstsk_impairment_settings effects = pmstsk_no_impairments();
        effects.delay = 5000.25;
        effects.clock_ppm = 100;
        effects.skews = skews;
        effects.skew_count = 2;
        const Streams out = impair(sines, effects);
        CPPUNIT_ASSERT_DOUBLES_EQUAL(25003 - 16, double(out[0].size()), 2);
        for (int stream = 0; stream < 2; stream++) {
            CPPUNIT_ASSERT_EQUAL(0.0f, out[stream][4980]);
            for (size_t i = 5050; i < out[0].size(); i++)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(
                    std::sin(turn * (double(i) / 1.0001 - 5000.25 - skews[stream])), out[stream][i],
                    3e-3);
        }
    }

    void arrivals_budgets_and_streams_out_of_range_are_refused()
    {
        const double one = 1, negative = -1;
        double taps[2], weight = 0, snr_db = 0;
        const auto samples = [&](pmstsk_arrivals arrivals, int length) {
            return pmstsk_arrivals_sample(&arrivals, taps, length, nullptr);
        };
        CPPUNIT_ASSERT(samples({&one, &one, 1, INFINITY}, 2) && !samples({&one, &one, 1, 1}, 0));
        CPPUNIT_ASSERT(!samples({&negative, &one, 1, 1}, 2) && !samples({&one, &one, 1, -1}, 2));

        const pmstsk_electronics good{1, 0, 0, 0, 0, 0, 1e-12}, cold{1, 0, 1e-12, -20, 10, 0.03, 0};
        const auto reduces = [&](pmstsk_budget budget) {
            return pmstsk_budget_snr(&budget, &weight, &snr_db, nullptr);
        };
        CPPUNIT_ASSERT(reduces({&good, &one, &one, 1, 1, 1e6}));
        CPPUNIT_ASSERT(!reduces({&cold, &one, &one, 1, 1, 1e6}));
        CPPUNIT_ASSERT(!reduces({&good, &one, &negative, 1, 1, 1e6}));
        CPPUNIT_ASSERT(!reduces({&good, &one, &one, 33, 1, 1e6}));

        const pmstsk_impairment_settings none = pmstsk_no_impairments();
        const owned<pmstsk_impairments, pmstsk_impairments_destroy> two(
            checked(pmstsk_impairments_create, 2, &none));
        CPPUNIT_ASSERT_EQUAL(UINT64_MAX, pmstsk_impairments_locate(two.get(), 2, 0));
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(ChannelTest);
