/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels that solve a linear assignment problem for each of many blocks. For a detector,
 * the rows are LEDs and the columns are time slots, so an assignment is a permutation codeword. */
#ifndef PMSTSK_ASSIGNMENT_BATCH_H
#define PMSTSK_ASSIGNMENT_BATCH_H

#include "assignment/trace.h"
#include "math/block_view.h"
#include "math/dispatch.h"

#include <stdint.h>

/* The number of blocks that callers pass to a kernel at a time. */
enum { ASSIGN_CHUNK = 128 };

typedef enum {
    LEAST_SUM,    /* cost = block */
    GREATEST_SUM, /* cost = -block */
    FILTERED,     /* cost = bias - filter x (block less the mean of each row) */
} cost_kind;

typedef struct {
    cost_kind kind;
    int size;
    float filter[PMSTSK_MAX_LEDS][PMSTSK_MAX_PHOTODIODES];
    float bias[PMSTSK_MAX_LEDS];
} assign_problem;

/* The row assigned to each column: for a received block, the LED of each slot. */
typedef struct {
    uint8_t row_of[PMSTSK_MAX_LEDS];
} assignment;

/* The optimal assignment, by the Hungarian method. The results are valid permutations even if the
 * costs are not finite. */
typedef void assign_kernel(const assign_problem *problem, const block_view *y, size_t count,
                           assignment *results);
SIMD_DECLARE(assign_kernel, pmstsk_assign_blocks);

/* A lane holds a column, so up to eight columns fit in an AVX2 vector. Wider vectors would only
 * lengthen each search for a minimum. Both kernels give the same results. */
static inline assign_kernel *choose_assign_kernel(int size, simd_path path)
{
    const simd_path narrowest = path == PATH_AVX512 && size <= 8 ? PATH_AVX2 : path;
    return SIMD_SELECT(pmstsk_assign_blocks, narrowest);
}

/* The same for one block, counting its operations. */
typedef void traced_assign_kernel(const assign_problem *problem, const block_view *y,
                                  assignment *result, pmstsk_trace *trace);
SIMD_DECLARE(traced_assign_kernel, pmstsk_assign_traced);

/* The assignments of up to ASSIGN_CHUNK blocks, indexed by column and then by block. */
typedef struct {
    int32_t row_of[PMSTSK_MAX_LEDS][ASSIGN_CHUNK];
} assignment_chunk;

/* A greedy assignment for blocks of `size` x `size`: Kolade and Cheng's branch-and-bound tree
 * search, with one survivor at each level. It assigns at most ASSIGN_CHUNK of the `count` blocks,
 * and prefetches those that follow. */
typedef void greedy_kernel(int size, const block_view *y, size_t count, assignment_chunk *results);
SIMD_DECLARE(greedy_kernel, pmstsk_assign_greedily);

/* The same for one block, reporting each node of the tree. */
typedef void traced_greedy_kernel(int size, const block_view *y, assignment_chunk *result,
                                  pmstsk_trace *trace);
SIMD_DECLARE(traced_greedy_kernel, pmstsk_assign_greedily_traced);

#endif
