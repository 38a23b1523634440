/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Gaussian noise from the Threefry counter-based generator (Salmon et al., 2011) and the Box-Muller
 * transform. Two uniform numbers u and v give two independent samples,
 *
 *     sqrt(-2 ln u) cos(2 pi v)  and  sqrt(-2 ln u) sin(2 pi v).
 *
 * Every multiply-add is an explicit v_fma, so a sample is rounded in the same way however the
 * compiler unrolls the loops. */
#include "math/counter_based.h"
#include "math/elementary.h"
#include "math/noise.h"

enum { GROUPS_AT_ONCE = 8 };

/* Encrypts the counter (lane, group) to give four random 32-bit words, and stores them MAX_LANES
 * apart. */
INLINE void random_lane(four_words key, uint64_t group, uint32_t lane, uint32_t *restrict words)
{
    four_words counter = {{lane, (uint32_t)group, (uint32_t)(group >> 32), 0}};
    four_words result = threefry(counter, key);
    words[lane] = result.word[0];
    words[lane + MAX_LANES] = result.word[1];
    words[lane + 2 * MAX_LANES] = result.word[2];
    words[lane + 3 * MAX_LANES] = result.word[3];
}

void SIMD_NAME(pmstsk_random_groups)(random_key key, uint64_t first_group, size_t groups,
                                     uint32_t *words)
{
    const four_words cipher_key = {{(uint32_t)key.seed, (uint32_t)(key.seed >> 32),
                                    (uint32_t)key.stream, (uint32_t)(key.stream >> 32)}};
    /* The compiler turns the loop over lanes into vector instructions. */
    for (size_t group = 0; group < groups; group++)
        for (uint32_t lane = 0; lane < MAX_LANES; lane++)
            random_lane(cipher_key, first_group + group, lane, words + group * GROUP);
}

/* -2 ln u. u has 40 random bits, 31 from `a` and 9 from `b`, so the samples reach 7.5 standard
 * deviations. */
INLINE vfloat squared_radius(vuint a, vuint b)
{
    vfloat fine = v_fma(v_from_int((vint)(b & 0x1ff)), v_splat(0x1p-40f), v_splat(0x1p-41f));
    return minus_two_log(v_fma(v_from_int((vint)(a >> 1)), v_splat(0x1p-31f), fine));
}

/* Writes the radius times the cosine and the sine of a random angle. 23 bits of `b` give an angle
 * in the right half plane, and one bit of `a` gives the sign. */
INLINE void polar_to_cartesian(vfloat radius, vuint a, vuint b, float *first, float *second)
{
    /* Half the angle is within pi / 4 of zero, where short Taylor series reach single precision.
     * The double-angle formulas then give the result. */
    vfloat half = v_from_int((vint)(b | 0x100) >> 8) * (0.785398163f * 0x1p-23f), h2 = half * half;
    vfloat odd =
        v_fma(h2, v_fma(h2, v_splat(-1.0f / 5040), v_splat(1.0f / 120)), v_splat(-1.0f / 6));
    vfloat even = cubic(h2, -0.5f, 1.0f / 24, -1.0f / 720, 1.0f / 40320);
    vfloat sine = v_fma(half * h2, odd, half), cosine = v_fma(h2, even, v_splat(1));
    vfloat twice = sine + sine;
    radius = (vfloat)((vuint)radius ^ a << 31);
    v_store(first, radius * v_fma(-twice, sine, v_splat(1)));
    v_store(second, radius * (twice * cosine));
}

void SIMD_NAME(pmstsk_normal_groups)(random_key key, uint64_t first_group, size_t groups,
                                     float *samples)
{
    enum { PAIRS = GROUP / 2 / LANES }; /* vectors in each half of a group */
    union {
        uint32_t words[GROUPS_AT_ONCE * GROUP];
        vuint halves[GROUPS_AT_ONCE][2][PAIRS];
    } random;
    vfloat squares[GROUPS_AT_ONCE][PAIRS];
    for (size_t done = 0; done < groups; done += GROUPS_AT_ONCE) {
        size_t now = groups - done < GROUPS_AT_ONCE ? groups - done : GROUPS_AT_ONCE;
        SIMD_NAME(pmstsk_random_groups)(key, first_group + done, now, random.words);
        /* The processor pipelines two short loops better than one long chain of dependencies. */
        for (size_t g = 0; g < now; g++)
            for (int i = 0; i < PAIRS; i++)
                squares[g][i] = squared_radius(random.halves[g][0][i], random.halves[g][1][i]);
        for (size_t g = 0; g < now; g++, samples += GROUP)
            for (int i = 0; i < PAIRS; i++)
                polar_to_cartesian(v_sqrt(squares[g][i]), random.halves[g][0][i],
                                   random.halves[g][1][i], samples + i * LANES,
                                   samples + GROUP / 2 + i * LANES);
    }
}
