/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Greedy assignment of slots to rows (LEDs), with one received block Y in each vector lane. It is
 * Kolade and Cheng's branch-and-bound detector with one survivor at each level, and is not optimal.
 *
 * Rows choose in order. Row r takes the free slot t that maximises
 *
 *     Y[r][t] - (sum over i > r of Y[i][t]). */
#include "assignment/batch.h"
#include "math/transpose.h"

/* Reports the nodes of one level for the block in lane 0: one for each slot that is still free. */
static void trace_level(pmstsk_trace *trace, int size, int row, const vint *row_of, int chosen)
{
    for (int slot = 0; slot < size; slot++) {
        if (row_of[slot][0] >= 0)
            continue;
        pmstsk_step step = {.kind = PMSTSK_TRIED_NODE, .value = slot == chosen || row == size - 1};
        for (int t = 0; t < size; t++)
            step.led_of[t] = t == slot ? row : row_of[t][0];
        trace->report(trace->context, &step);
        trace_operations(trace, 1);
    }
}

/* Assigns up to LANES blocks, starting at block `first`. `below[t]` accumulates the sum over i > r,
 * from the last row upwards. Ties, and scores that are NaN, go to the earliest free slot. With four
 * LEDs, unrolling keeps the tree in registers. */
INLINE void assign_lanes(int size, const block_view *y, size_t first, size_t blocks,
                         assignment_chunk *results, pmstsk_trace *trace)
{
    vfloat score[PMSTSK_MAX_LEDS][PMSTSK_MAX_LEDS], below[PMSTSK_MAX_LEDS];
    vint row_of[PMSTSK_MAX_LEDS] = {{0}};
#pragma GCC unroll 4
    for (int t = 0; t < size; t++) {
        below[t] = v_splat(0);
        row_of[t] = v_splat_int(-1);
    }
#pragma GCC unroll 4
    for (int row = size - 1; row >= 0; row--) {
        vfloat entries[PMSTSK_MAX_LEDS];
        load_slots(y->rows[row] + first * y->stride, y->stride, size, blocks, entries);
#pragma GCC unroll 4
        for (int t = 0; t < size; t++) {
            score[row][t] = entries[t] - below[t];
            below[t] += entries[t];
        }
        trace_operations(trace, 2 * size);
    }
#pragma GCC unroll 4
    for (int row = 0; row < size - 1; row++) {
        vfloat best = v_splat(0);
        vint chosen = v_splat_int(-1);
#pragma GCC unroll 4
        for (int t = 0; t < size; t++) {
            const vint better = (row_of[t] < 0) & ((chosen < 0) | (score[row][t] > best));
            best = v_select(better, score[row][t], best);
            chosen = v_select_int(better, v_splat_int(t), chosen);
        }
        if (trace)
            trace_level(trace, size, row, row_of, chosen[0]);
#pragma GCC unroll 4
        for (int t = 0; t < size; t++)
            row_of[t] = v_select_int(chosen == t, v_splat_int(row), row_of[t]);
    }
    /* The last row has no choice. */
    if (trace)
        trace_level(trace, size, size - 1, row_of, 0);
#pragma GCC unroll 4
    for (int t = 0; t < size; t++)
        v_store_int(results->row_of[t] + first,
                    v_select_int(row_of[t] < 0, v_splat_int(size - 1), row_of[t]));
}

void SIMD_NAME(pmstsk_assign_greedily)(int size, const block_view *y, size_t count,
                                       assignment_chunk *results)
{
    enum { PREFETCH_BLOCKS = 64 };
    for (size_t first = 0; first < count && first < ASSIGN_CHUNK; first += LANES) {
        if (first + PREFETCH_BLOCKS + LANES <= count)
            view_prefetch(y, size, first + PREFETCH_BLOCKS, LANES);
        if (size == 4 && first + LANES <= count)
            assign_lanes(4, y, first, LANES, results, NULL);
        else
            assign_lanes(size, y, first, count - first, results, NULL);
    }
}

void SIMD_NAME(pmstsk_assign_greedily_traced)(int size, const block_view *y,
                                              assignment_chunk *result, pmstsk_trace *trace)
{
    assign_lanes(size, y, 0, 1, result, trace);
}
