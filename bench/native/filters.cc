// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's work on streams. The data is aligned, which is VOLK's best case.
#include "race.h"
extern "C" {
#include "math/filter.h"
}

#include <volk/volk_alloc.hh>

#include <cmath>
#include <random>

namespace
{

using floats = volk::vector<float>;

floats random_floats(size_t count, std::mt19937 &random)
{
    floats values(count);
    for (float &value : values)
        value = std::uniform_real_distribution(-1.0F, 1.0F)(random);
    return values;
}

bool close(const floats &ours, const floats &theirs, size_t count)
{
    return std::equal(ours.data(), ours.data() + count, theirs.data(),
                      [](float a, float b) { return std::abs(a - b) < 1e-4; });
}

void race_dot(const race_settings &settings, size_t count, std::mt19937 &random)
{
    const floats a = random_floats(count, random), b = random_floats(count, random);
    floats ours(1), theirs(1);
    dot_kernel *dot = SIMD_SELECT(pmstsk_dot, settings.path);
    race(
        settings,
        {"dot product of " + std::to_string(count), "`volk_32f_x2_dot_prod_32f`", "call", 1},
        [&] { ours[0] = dot(a.data(), b.data(), count); },
        [&] { volk_32f_x2_dot_prod_32f(theirs.data(), a.data(), b.data(), count); },
        [&] { return close(ours, theirs, 1); });
}

// VOLK filters as GNU Radio's FIR blocks do, by a dot product for each output.
void race_interpolation(const race_settings &settings, std::mt19937 &random)
{
    constexpr int taps = 16, count = 1152;
    const floats weights = random_floats(taps, random);
    const floats signal = random_floats(count + taps + OVERRUN, random);
    ptrdiff_t offsets[taps];
    for (int tap = 0; tap < taps; tap++)
        offsets[tap] = tap;
    floats ours(count + OVERRUN), theirs(count);
    weighted_sum_kernel *filter = SIMD_SELECT(pmstsk_weighted_sum, settings.path);
    race(
        settings, {"filter of 16 taps, 1,152 samples", "`volk_32f_x2_dot_prod_32f`", "call", 1},
        [&] {
            filter(signal.data(), {weights.data(), offsets, taps}, ours.data(), count);
        },
        [&] {
            for (int i = 0; i < count; i++)
                volk_32f_x2_dot_prod_32f(&theirs[i], &signal[i], weights.data(), taps);
        },
        [&] { return close(ours, theirs, count); });
}

void split_pairs(const float *pairs, float *first, float *second, size_t count)
{
    volk_32fc_deinterleave_32f_x2(first, second, reinterpret_cast<const lv_32fc_t *>(pairs), count);
}

// VOLK splits only pairs, so four phases take two rounds.
void race_deinterleave(const race_settings &settings, int phases, std::mt19937 &random)
{
    constexpr size_t slots = 288;
    const floats samples = random_floats(phases * slots, random);
    floats ours(samples.size()), theirs(samples.size()), even(2 * slots), odd(2 * slots);
    deinterleave_kernel *deinterleave = SIMD_SELECT(pmstsk_deinterleave, settings.path);
    race(
        settings,
        {"288 slots into " + std::to_string(phases) + " phases", "`volk_32fc_deinterleave_32f_x2`",
         "call", 1},
        [&] { deinterleave(samples.data(), phases, slots, ours.data(), slots); },
        [&] {
            if (phases == 2)
                return split_pairs(samples.data(), theirs.data(), &theirs[slots], slots);
            split_pairs(samples.data(), even.data(), odd.data(), 2 * slots);
            split_pairs(even.data(), theirs.data(), &theirs[2 * slots], slots);
            split_pairs(odd.data(), &theirs[slots], &theirs[3 * slots], slots);
        },
        [&] { return ours == theirs; });
}

// What the core would otherwise do: a plain loop, compiled for the baseline instruction set.
__attribute__((noinline)) void narrow(const double *from, float *to, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = float(from[i]);
    asm volatile("" ::: "memory"); // or a repeated call is dropped
}

void race_conversion(const race_settings &settings, std::mt19937 &random)
{
    constexpr size_t count = 1024;
    volk::vector<double> exact(count);
    for (double &value : exact)
        value = std::normal_distribution()(random);
    floats ours(count), theirs(count);
    race(
        settings, {"1,024 doubles to floats, a plain loop", "`volk_64f_convert_32f`", "call", 1},
        [&] { narrow(exact.data(), ours.data(), exact.size()); },
        [&] { volk_64f_convert_32f_u(theirs.data(), exact.data(), count); },
        [&] { return ours == theirs; });
}

} // namespace

void race_filters(const race_settings &settings)
{
    std::mt19937 random(settings.seed);
    for (const size_t count : {248, 376, 768})
        race_dot(settings, count, random);
    race_interpolation(settings, random);
    for (const int phases : {2, 4})
        race_deinterleave(settings, phases, random);
    race_conversion(settings, random);
}
