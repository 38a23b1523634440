/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Soft output for the search kernels: turns the scores (scaled log-likelihoods) of all
 * labels into max-log LLRs or candidate lists. The LLR of a bit is proportional to
 *     (best score among labels with that bit 1) - (best score among labels with that bit 0).
 * A tile is TILE vectors of blocks that are scored together, with one block in each lane. */
#ifndef PMSTSK_DETECT_RULES_TILE_H
#define PMSTSK_DETECT_RULES_TILE_H

#include "detect/rules/rule.h"
#include "math/vector.h"

enum { TILE_BLOCKS = TILE * LANES, MAX_LISTED_BITS = 20 };

typedef vfloat tile[TILE];

/* NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a name to declare */
#define EACH_VECTOR(u) _Pragma("GCC unroll 4") for (int u = 0; u < TILE; u++)

/* `yes` in the lanes where a > b, and `no` in the others, as where either is NaN. With AVX-512, GCC
 * would compile the portable form to two operations in place of one masked move. */
INLINE vint select_if_greater(vfloat a, vfloat b, vint yes, vint no)
{
#if defined(__AVX512F__) && LANES == 16
    return (vint)_mm512_mask_mov_ps((vfloat)no, _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ), (vfloat)yes);
#else
    return v_select_int(a > b, yes, no);
#endif
}

/* The best score for each value of each bit, found by a binary tournament. Labels arrive in order,
 * and bit j needs only the best score of each aligned run of 2^j labels, which is known when the
 * run ends. That takes two updates for each label on average, however many bits there are. */
typedef struct {
    tile best[MAX_LISTED_BITS][2];
    tile waiting[MAX_LISTED_BITS]; /* best of the run with this bit 0, until the run with 1 ends */
} bit_maxima;

INLINE void record_score(bit_maxima *maxima, int bits, uint32_t label, tile score)
{
    for (int bit = 0; bit < bits; bit++) {
        unsigned value = label >> bit & 1;
        EACH_VECTOR (u)
            maxima->best[bit][value][u] = v_max(score[u], maxima->best[bit][value][u]);
        if (!value) {
            EACH_VECTOR (u)
                maxima->waiting[bit][u] = v_max(score[u], v_splat(-INFINITY));
            return;
        }
        EACH_VECTOR (u)
            score[u] = v_max(score[u], maxima->waiting[bit][u]);
    }
}

INLINE void clear_maxima(bit_maxima *maxima, int bits)
{
    for (int bit = 0; bit < bits; bit++)
        EACH_VECTOR (u)
            maxima->best[bit][0][u] = maxima->best[bit][1][u] = v_splat(-INFINITY);
}

/* Writes the LLRs of the first `count` blocks of the tile, most significant bit first. An LLR that
 * is not finite becomes 0. */
INLINE void write_llrs(const bit_maxima *maxima, int bits, float gain, size_t count, float *llrs)
{
    for (int bit = 0; bit < bits; bit++) {
        float lanes[TILE_BLOCKS];
        EACH_VECTOR (u) {
            vfloat llr = gain * (maxima->best[bit][1][u] - maxima->best[bit][0][u]);
            v_store(lanes + u * LANES, v_select(v_is_finite(llr), llr, v_splat(0)));
        }
        for (size_t b = 0; b < count; b++)
            llrs[b * bits + bits - 1 - bit] = lanes[b];
    }
}

/* The lists of the tile that starts at block `first`. */
typedef struct {
    list_shape shape;
    list_row *groups[TILE];
    size_t lanes[TILE];
    float gain;
} tile_lists;

INLINE tile_lists begin_lists(const label_lists *lists, size_t first, float gain)
{
    tile_lists self = {.shape = lists->shape, .gain = gain};
    EACH_VECTOR (u) {
        self.groups[u] = group_of(lists, first + u * LANES);
        self.lanes[u] = (first + u * LANES) % MAX_LANES;
        for (size_t row = 0; self.shape.label_rows && row < group_rows(self.shape); row++)
            v_store(self.groups[u][row].scores + self.lanes[u], v_splat(-INFINITY));
    }
    return self;
}

/* Keeps `labels` in a bucket of a group's lists, in the lanes where they beat its best so far. */
INLINE void offer_candidate(list_row *group, size_t lane, uint32_t bucket, vint labels,
                            vfloat offered)
{
    float *held = group[bucket].scores + lane;
    int32_t *name = (int32_t *)group[MOST_CANDIDATES + bucket].labels + lane;
    const vfloat best = v_load(held);
    v_store_int(name, select_if_greater(offered, best, labels, v_load_int(name)));
    v_store(held, v_max(offered, best));
}

/* Adds one label's scores to the lists. */
INLINE void list_label(const tile_lists *self, uint32_t label, const tile score)
{
    if (!self->shape.label_rows) {
        EACH_VECTOR (u)
            v_store(self->groups[u][label].scores + self->lanes[u], self->gain * score[u]);
        return;
    }
    EACH_VECTOR (u)
        offer_candidate(self->groups[u], self->lanes[u], list_bucket(label),
                        v_splat_int((int32_t)label), self->gain * score[u]);
}

#endif
