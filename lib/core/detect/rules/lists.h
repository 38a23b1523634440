/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The likeliest labels of each block, with their log-likelihoods: all that a decoder needs of it.
 *
 * A group of MAX_LANES blocks is a run of rows, each with a value for every block. The scores of
 * the candidates come first, and count from any zero. Then come their labels, 32 bits to a row, the
 * low ones first. Where every label is a candidate, in order, those rows are left out. */
#ifndef PMSTSK_DETECT_RULES_LISTS_H
#define PMSTSK_DETECT_RULES_LISTS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum {
    CANDIDATE_BITS = 6,
    MOST_CANDIDATES = 1 << CANDIDATE_BITS,
    RANKED_CANDIDATES = 16, /* where the labels are searched for, and not all scored */
    /* No label is taken to be less likely than the best by more than this, in natural logarithms.
     * A burst of interference is sure and wrong, and a code must be able to outvote it. */
    LIST_REACH = 20,
};

typedef union {
    float scores[MAX_LANES];
    uint32_t labels[MAX_LANES];
} list_row;

typedef struct {
    int bits, candidates;
    int label_rows; /* of one candidate */
} list_shape;

typedef struct {
    list_shape shape;
    list_row *rows;
} label_lists;

static inline list_shape list_shape_of(int bits, bool ranked)
{
    if (bits <= CANDIDATE_BITS)
        return (list_shape){bits, 1 << bits, 0};
    return (list_shape){bits, ranked ? RANKED_CANDIDATES : MOST_CANDIDATES, (bits + 31) / 32};
}

static inline size_t list_groups(size_t blocks)
{
    return (blocks + MAX_LANES - 1) / MAX_LANES;
}

static inline size_t group_rows(list_shape shape)
{
    return (size_t)shape.candidates * (1 + shape.label_rows);
}

static inline list_row *group_of(const label_lists *lists, size_t block)
{
    return lists->rows + block / MAX_LANES * group_rows(lists->shape);
}

static inline size_t label_row(list_shape shape, int candidate, int bit)
{
    return (size_t)shape.candidates + candidate * shape.label_rows + bit / 32;
}

/* The LLRs of one group: a row for each bit of the label, most significant first, positive for 1.
 * `priors` are LLRs from elsewhere, in the same form. Each helps the other bits of its label, and
 * is no part of its own result. A block whose scores are not numbers gets LLRs near 0. */
typedef void demap_kernel(list_shape shape, const list_row *group, const list_row *priors,
                          list_row *llrs);
SIMD_DECLARE(demap_kernel, pmstsk_demap);

#endif
