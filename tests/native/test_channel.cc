// SPDX-License-Identifier: GPL-3.0-or-later
#include "plain.h"

#include <pmstsk/channel.h>
#include <pmstsk/noise.h>

#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#define R123_USE_SSE 0
#include <Random123/threefry.h>

#include <cmath>

using namespace plain;

namespace
{

using streams = std::vector<std::vector<float>>;

// The noise as docs/internals/architecture.md defines it, one sample at a time with the C library's
// functions.
double plain_noise(uint64_t seed, uint64_t stream, uint64_t position)
{
    const uint64_t group = position / 64, word = position % 64 / 16;
    const threefry4x32_key_t key = {
        {uint32_t(seed), uint32_t(seed >> 32), uint32_t(stream), uint32_t(stream >> 32)}};
    const threefry4x32_ctr_t counter = {
        {uint32_t(position % 16), uint32_t(group), uint32_t(group >> 32), 0}};
    const auto random = threefry4x32_R(13, counter, key);
    const uint32_t a = random.v[word % 2], b = random.v[word % 2 + 2];
    const double uniform = std::ldexp(512.0 * (a >> 1) + (b & 511) + 0.5, -40);
    const double radius = std::sqrt(-2 * std::log(uniform)) * (a & 1 ? -1 : 1);
    const double angle = std::ldexp((int32_t(b) >> 9) + 0.5, -22) * std::acos(0.0);
    return radius * (word < 2 ? std::cos(angle) : std::sin(angle));
}

streams random_light(int leds, size_t count, std::mt19937 &random)
{
    streams light(leds, std::vector<float>(count));
    for (auto &stream : light)
        for (float &sample : stream)
            sample = std::uniform_real_distribution(0.0F, 2.0F)(random);
    return light;
}

streams through(const std::vector<double> &gains, const streams &light, double snr_db, size_t piece,
                int length = 1)
{
    const int leds = static_cast<int>(light.size());
    const int photodiodes = static_cast<int>(gains.size()) / leds / length;
    const owned<pmstsk_channel, pmstsk_channel_destroy> channel(
        checked(pmstsk_channel_create, gains.data(), photodiodes, leds, snr_db, 9));
    checked(pmstsk_channel_set_taps, channel.get(), gains.data(), length);
    streams received(photodiodes, std::vector<float>(light[0].size()));
    for (size_t first = 0; first < light[0].size(); first += piece) {
        const float *in[PMSTSK_MAX_LEDS];
        float *out[PMSTSK_MAX_PHOTODIODES];
        for (int l = 0; l < leds; l++)
            in[l] = &light[l][first];
        for (int n = 0; n < photodiodes; n++)
            out[n] = &received[n][first];
        pmstsk_channel_run(channel.get(), in, out, std::min(piece, light[0].size() - first));
    }
    return received;
}

} // namespace

class ChannelTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(ChannelTest);
    CPPUNIT_TEST(noise_matches_plain_box_muller_at_any_position);
    CPPUNIT_TEST(noise_falls_evenly_between_the_normal_percentiles);
    CPPUNIT_TEST(output_is_h_times_the_light_plus_noise);
    CPPUNIT_TEST(no_bit_depends_on_how_the_stream_is_cut);
    CPPUNIT_TEST(taps_convolve_however_the_stream_is_cut);
    CPPUNIT_TEST(a_refused_setting_changes_nothing);
    CPPUNIT_TEST_SUITE_END();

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

    void output_is_h_times_the_light_plus_noise()
    {
        std::mt19937 random(1);
        for (const auto &[photodiodes, leds] : {std::pair(4, 4), {1, 2}, {5, 3}, {32, 16}}) {
            const auto gains = random_gains(photodiodes, leds, random);
            const auto light = random_light(leds, 601, random);
            const auto clean = through(gains, light, INFINITY, 601);
            const auto noisy = through(gains, light, 80, 601);
            for (int n = 0; n < photodiodes; n++) {
                for (size_t i = 0; i < 601; i++) {
                    double sum = 0;
                    for (int l = 0; l < leds; l++)
                        sum += gains[n * leds + l] * light[l][i];
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(sum, clean[n][i], 1e-6 * sum);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(sum + std::sqrt(1e-8 / 2) * plain_noise(9, n, i),
                                                 noisy[n][i], 1e-8);
                }
            }
        }
    }

    void no_bit_depends_on_how_the_stream_is_cut()
    {
        std::mt19937 random(2);
        for (const int leds : {2, 4, 7}) {
            const auto gains = random_gains(3, leds, random);
            const auto light = random_light(leds, 1500, random);
            const auto whole = through(gains, light, 90, 1500);
            for (const size_t piece : {1, 3, 17, 64, 513})
                CPPUNIT_ASSERT(whole == through(gains, light, 90, piece));
        }
    }

    void taps_convolve_however_the_stream_is_cut()
    {
        const int photodiodes = 5, leds = 2, length = 7, count = 13000;
        std::mt19937 random(3);
        const auto taps = random_gains(photodiodes, leds * length, random);
        const auto light = random_light(leds, count, random);
        const auto whole = through(taps, light, INFINITY, count, length);
        CPPUNIT_ASSERT(whole == through(taps, light, INFINITY, 77, length));
        for (int n = 0; n < photodiodes; n++) {
            for (int i = 0; i < count; i++) {
                double sum = 0;
                for (int l = 0; l < leds; l++)
                    for (int k = 0; k < length && k <= i; k++)
                        sum += taps[(n * leds + l) * length + k] * light[l][i - k];
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sum, whole[n][i], 1e-6 * std::abs(sum));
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
};

CPPUNIT_TEST_SUITE_REGISTRATION(ChannelTest);
