// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels that filter and condition samples, against plain loops.
#include "kernel_fixture.h"

extern "C" {
#include "math/filter.h"
#include "receive/correlate.h"
#include "receive/interpolate.h"
#include "support.h"
}

#include <cmath>
#include <numeric>

class Filters : public KernelFixture
{
    CPPUNIT_TEST_SUITE(Filters);
    CPPUNIT_TEST(sums_and_dot_products_match_plain_loops);
    CPPUNIT_TEST(several_dot_products_round_as_each_does_alone);
    CPPUNIT_TEST(a_bank_rounds_as_its_filters_do_alone);
    CPPUNIT_TEST(a_polyphase_delay_rounds_as_the_filter_does_on_the_stream);
    CPPUNIT_TEST(sanitising_keeps_only_ordinary_numbers);
    CPPUNIT_TEST(rows_means_and_signs_match_plain_loops);
    CPPUNIT_TEST(conversion_rounds_to_nearest_at_any_alignment);
    CPPUNIT_TEST_SUITE_END();

    void sums_and_dot_products_match_plain_loops()
    {
        const auto signal = noise(400 + OVERRUN), weights = noise(4);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50};
        for (size_t count = 1; count < 300; count += 7) {
            std::vector<float> out(count + OVERRUN);
            SIMD_SELECT(pmstsk_weighted_sum, path())
            (&signal[7], {weights.data(), offsets, 4}, out.data(), count);
            for (size_t i = 0; i < count; i++) {
                double sum = 0;
                for (int term = 0; term < 4; term++)
                    sum += weights[term] * signal[7 + offsets[term] + i];
                CPPUNIT_ASSERT_DOUBLES_EQUAL(sum, out[i], 1e-6);
            }
            CPPUNIT_ASSERT_DOUBLES_EQUAL(
                std::inner_product(&signal[0], &signal[count], &signal[3], 0.0),
                SIMD_SELECT(pmstsk_dot, path())(&signal[0], &signal[3], count), 1e-4);
        }
    }

    void several_dot_products_round_as_each_does_alone()
    {
        const auto signal = noise(400);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50, 3, 64, -1};
        for (size_t count = 1; count < 300; count += 7) {
            const int rows = int(count % 5) + 3;
            std::vector<float> products(rows), differences(count);
            SIMD_SELECT(pmstsk_dots, path())
            (signal.data(), &signal[7], offsets, rows, products.data(), count);
            for (int r = 0; r < rows; r++)
                CPPUNIT_ASSERT_EQUAL(
                    SIMD_SELECT(pmstsk_dot, path())(signal.data(), &signal[7 + offsets[r]], count),
                    products[r]);
            SIMD_SELECT(pmstsk_subtract, path())(&signal[0], &signal[3], differences.data(), count);
            for (size_t i = 0; i < count; i++)
                CPPUNIT_ASSERT_EQUAL(signal[i] - signal[i + 3], differences[i]);
        }
    }

    void a_bank_rounds_as_its_filters_do_alone()
    {
        constexpr size_t stride = 200 + OVERRUN;
        const auto signal = noise(60 + stride), weights = noise(7 * 4);
        const ptrdiff_t offsets[] = {-7, 0, 1, 50};
        for (int filters = 1; filters <= 7; filters++) {
            for (size_t count = 1; count < 200; count += 13) {
                std::vector<float> out(filters * stride), alone(stride);
                SIMD_SELECT(pmstsk_filter_bank, path())
                (&signal[7], {weights.data(), offsets, 4}, filters, out.data(), stride, count);
                for (int f = 0; f < filters; f++) {
                    SIMD_SELECT(pmstsk_weighted_sum, path())
                    (&signal[7], {&weights[4 * f], offsets, 4}, alone.data(), count);
                    CPPUNIT_ASSERT(std::equal(&alone[0], &alone[count], &out[f * stride]));
                }
            }
        }
    }

    void a_polyphase_delay_rounds_as_the_filter_does_on_the_stream()
    {
        constexpr size_t stride = 128;
        const auto weights = noise(INTERPOLATOR_TAPS);
        std::vector<ptrdiff_t> taps(INTERPOLATOR_TAPS);
        std::iota(taps.begin(), taps.end(), 0);
        for (const int phases : {2, 3, 4, 5, 7, 32}) {
            const auto stream = noise(phases * stride + OVERRUN);
            std::vector<float> split(phases * stride), expected(stream.size());
            std::vector<ptrdiff_t> offsets(split.size());
            for (size_t j = 0; j < split.size(); j++) {
                offsets[j] = ptrdiff_t(j % phases * stride + j / phases);
                split[offsets[j]] = stream[j];
            }
            for (size_t slots = 1; slots <= 96; slots += 5) {
                const size_t first = slots % phases;
                std::vector<float> rows(phases * stride);
                SIMD_SELECT(pmstsk_weighted_sum, path())
                (&stream[first], {weights.data(), taps.data(), INTERPOLATOR_TAPS}, expected.data(),
                 slots * phases);
                SIMD_SELECT(pmstsk_delay_phases, path())
                (split.data(), {weights.data(), &offsets[first], phases}, rows.data(), stride,
                 slots);
                for (size_t j = 0; j < slots * phases; j++)
                    CPPUNIT_ASSERT_EQUAL(expected[j], rows[offsets[j]]);
            }
        }
    }

    void sanitising_keeps_only_ordinary_numbers()
    {
        const float given[] = {NAN, -2, INFINITY, 1e15f, -1e16f}, kept[] = {0, -2, 0, 1e15f, 0};
        float from[47], to[47];
        for (int i = 0; i < 47; i++)
            from[i] = given[i % 5];
        SIMD_SELECT(pmstsk_sanitise, path())(from, to, 47);
        for (int i = 0; i < 47; i++)
            CPPUNIT_ASSERT_EQUAL(kept[i % 5], to[i]);
    }

    void rows_means_and_signs_match_plain_loops()
    {
        constexpr size_t groups = 77, stride = 80;
        for (int length = 1; length <= 9; length++) {
            auto signal = noise(groups * length + 3);
            signal[length] = signal[length + 3];
            std::vector<float> rows(length * stride), centred = signal;
            std::vector<int8_t> signs(groups);
            SIMD_SELECT(pmstsk_deinterleave, path())
            (signal.data(), length, groups, rows.data(), stride);
            SIMD_SELECT(pmstsk_centre, path())(centred.data(), length, groups);
            SIMD_SELECT(pmstsk_signs, path())(signal.data(), length, 3, signs.data(), groups);
            for (size_t group = 0; group < groups; group++) {
                const float *values = &signal[group * length];
                const double mean = std::accumulate(values, values + length, 0.0) / length;
                CPPUNIT_ASSERT_EQUAL((values[0] > values[3]) - (values[0] < values[3]),
                                     int(signs[group]));
                for (int i = 0; i < length; i++) {
                    CPPUNIT_ASSERT_EQUAL(values[i], rows[i * stride + group]);
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(values[i] - mean, centred[group * length + i],
                                                 1e-6);
                }
            }
        }
    }

    void conversion_rounds_to_nearest_at_any_alignment()
    {
        std::vector<double> exact(100);
        std::generate(exact.begin(), exact.end(), [this] { return double(random()) / 7e9; });
        for (size_t first = 0; first < 17; first++) {
            const size_t end = 5 * first;
            std::vector<float> rounded(exact.size(), -1);
            pmstsk_to_floats(&exact[first], &rounded[first], end - first);
            for (size_t i = 0; i < exact.size(); i++)
                CPPUNIT_ASSERT_EQUAL(i >= first && i < end ? float(exact[i]) : -1, rounded[i]);
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Filters);
