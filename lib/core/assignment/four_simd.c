/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Ranks the permutations of 4 x 4 blocks, with one block Y in each vector lane (four.h).
 *
 * There are only 24 permutations, so the next best is found by selection among their totals, which
 * needs no branches. Each block is scaled to integers, and permutation p gets the key
 *
 *     32 * (sum over t of -Y[row of t][t]) + p.
 *
 * The keys are distinct, and each draw is the least key above the last one drawn. */
#include "assignment/four.h"
#include "math/transpose.h"

enum {
    NUMBER_BITS = 5,
    FULL_SCALE = 1 << 22, /* the block's largest magnitude, so that keys are within +-2^29 */
    /* Two totals this close, 2^-15 of that magnitude, might be ranked the other way after the
     * rounding here or in the Hungarian method in single precision. */
    CLOSE_CALL = 128 << NUMBER_BITS,
};

INLINE vuint v_min_unsigned(vuint a, vuint b)
{
#if defined(__AVX512F__) && LANES == 16
    return (vuint)_mm512_min_epu32((__m512i)a, (__m512i)b);
#elif defined(__AVX2__) && LANES == 8
    return (vuint)_mm256_min_epu32((__m256i)a, (__m256i)b);
#else
    return (vuint)v_select_int(a < b, (vint)a, (vint)b);
#endif
}

/* Computes the keys. Returns a mask of the blocks that cannot be scaled, because they are nearly
 * zero, huge or not finite. Those are taken as zero. */
INLINE vint load_keys(const block_view *y, size_t first, size_t blocks, vuint *keys)
{
    vfloat entries[FOUR][FOUR], largest = v_splat(0);
    vint usable = v_splat_int(-1);
    for (int row = 0; row < FOUR; row++) {
        load_slots(y->rows[row] + first * y->stride, y->stride, FOUR, blocks, entries[row]);
        for (int t = 0; t < FOUR; t++) {
            usable &= v_abs(entries[row][t]) < 1e30f;
            largest = v_max(v_abs(entries[row][t]), largest);
        }
    }
    usable &= largest > 1e-30f;
    const vfloat scale = (float)-FULL_SCALE / largest;
    vuint costs[FOUR][FOUR];
    for (int row = 0; row < FOUR; row++)
        for (int t = 0; t < FOUR; t++)
            costs[row][t] = (vuint)v_to_int((vfloat)((vint)(entries[row][t] * scale) & usable))
                            << NUMBER_BITS;
#pragma GCC unroll 24
    for (unsigned p = 0; p < FOUR_PERMUTATIONS; p++) {
        const uint8_t *row = PERMUTATIONS_OF_FOUR[p];
        keys[p] = (costs[row[0]][0] + costs[row[1]][1]) + (costs[row[2]][2] + costs[row[3]][3]) + p;
    }
    return ~usable;
}

/* How far above `from` the next key lies. Keys below `from` wrap round to large distances. */
INLINE vuint distance_to_next(const vuint *keys, vuint from)
{
    vuint least[FOUR];
#pragma GCC unroll 24
    for (int p = 0; p < FOUR_PERMUTATIONS; p++)
        least[p % FOUR] =
            p < FOUR ? keys[p] - from : v_min_unsigned(least[p % FOUR], keys[p] - from);
    return v_min_unsigned(v_min_unsigned(least[0], least[1]), v_min_unsigned(least[2], least[3]));
}

INLINE void rank_lanes(const permutation_sets *sets, const block_view *y, size_t first,
                       size_t blocks, const int32_t *weights, first_members *results)
{
    vuint keys[FOUR_PERMUTATIONS];
    vint unsure = load_keys(y, first, blocks, keys);
    vint wanted[MOST_SETS], found[MOST_SETS];
    for (int set = 0; set < MOST_SETS; set++) {
        wanted[set] = v_permute(v_load_int(sets->members[set]), v_load_int(weights + first));
        found[set] = v_splat_int(UNRANKED);
    }
    const vuint below_all = (vuint)v_splat_int(-(1 << 30));
    vuint key = below_all + distance_to_next(keys, below_all);
    /* Every set that is wanted has a member, so this ends within 24 draws. */
    for (vint drawing = wanted[0] != 0; v_byte_signs(drawing);) {
        const vint number = (vint)key & ((1 << NUMBER_BITS) - 1);
        vint still_wanted = {0};
        for (int set = 0; set < MOST_SETS; set++) {
            const vint is_member = (wanted[set] >> number & 1) != 0;
            found[set] = v_select_int(is_member, number, found[set]);
            wanted[set] &= ~is_member;
            still_wanted |= wanted[set];
        }
        const vuint gap = distance_to_next(keys, key + 1);
        unsure |= drawing & (gap < CLOSE_CALL);
        key += 1 + gap;
        drawing = (still_wanted != 0) & ~unsure;
    }
    found[0] = v_select_int(unsure, v_splat_int(UNRANKED), found[0]);
    for (int set = 0; set < MOST_SETS; set++)
        v_store_int(results->first[set] + first, found[set]);
}

void SIMD_NAME(pmstsk_rank_four)(const permutation_sets *sets, const block_view *y, size_t count,
                                 const int32_t *weights, first_members *results)
{
    for (size_t first = 0; first < count; first += LANES)
        rank_lanes(sets, y, first, count - first, weights, results);
}
