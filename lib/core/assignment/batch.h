/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The best assignment of each of many blocks, on the vector unit. */
#ifndef PMSTSK_ASSIGNMENT_BATCH_H
#define PMSTSK_ASSIGNMENT_BATCH_H

#include "math/block_view.h"
#include "math/dispatch.h"

#include <stdint.h>

/* Blocks that a rule passes to a kernel at a time. */
enum { ASSIGN_CHUNK = 128 };

typedef enum {
    LEAST_SUM,    /* the block is the cost */
    GREATEST_SUM, /* the block is minus the cost */
    FILTERED,     /* cost = bias - filter x block, once each row's mean is taken out */
} cost_kind;

typedef struct {
    cost_kind kind;
    int size;
    float filter[PMSTSK_MAX_LEDS][PMSTSK_MAX_PHOTODIODES];
    float bias[PMSTSK_MAX_LEDS];
} assign_problem;

/* The row that takes each column: for a block, the LED of each slot. */
typedef struct {
    uint8_t row_of[PMSTSK_MAX_LEDS];
} assignment;

/* Always gives permutations, even where the costs are not finite. */
typedef void assign_kernel(const assign_problem *problem, const block_view *y, size_t count,
                           assignment *results);
SIMD_DECLARE(assign_kernel, pmstsk_assign_blocks);

/* The paper's tree with one survivor a level, for blocks of `size` x `size`. */
typedef void greedy_kernel(int size, const block_view *y, size_t count, assignment *results);
SIMD_DECLARE(greedy_kernel, pmstsk_assign_greedily);

#endif
