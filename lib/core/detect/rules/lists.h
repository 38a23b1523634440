/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Candidate lists for soft demapping: the most likely labels (bit patterns) of each received block,
 * with their log-likelihoods. They let a decoder demap again with new priors, without the received
 * samples.
 *
 * Lists are stored in groups of MAX_LANES blocks. A group is an array of rows, and each row holds
 * one value for each block. The first rows are the candidates' log-likelihoods, up to an arbitrary
 * constant. Their labels follow, 32 bits to a row, low bits first. If every label is a candidate,
 * the candidates are in label order and the label rows are omitted. */
#ifndef PMSTSK_DETECT_RULES_LISTS_H
#define PMSTSK_DETECT_RULES_LISTS_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

enum {
    CANDIDATE_BITS = 6,
    MOST_CANDIDATES = 1 << CANDIDATE_BITS,
    RANKED_CANDIDATES = 16, /* the list size when labels are found by a tree search or ranking */
    /* The clipping level, in nats: no label is treated as less likely than the best by more than
     * this. A burst of interference gives confident but wrong likelihoods, and the code must be
     * able to correct them. */
    LLR_CLIP = 20,
};

typedef union {
    float scores[MAX_LANES];
    uint32_t labels[MAX_LANES];
} list_row;

typedef struct {
    int bits, candidates;
    int label_rows; /* rows for one candidate's label; 0 if they are omitted */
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

/* If there are more labels than candidates, the labels are hashed into MOST_CANDIDATES buckets, and
 * each bucket keeps its best. This needs no sorting, and two labels that differ only within
 * CANDIDATE_BITS adjacent bits never share a bucket. The hash of a ^ b is that of a ^ that of b. */
static inline uint32_t list_bucket(uint32_t label)
{
    const uint32_t folded = label ^ label >> 2 * CANDIDATE_BITS;
    return (folded ^ folded >> CANDIDATE_BITS) % MOST_CANDIDATES;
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

/* Computes the extrinsic LLRs of one group: a row for each bit of the label, most significant
 * first, positive for 1. `priors` holds the a priori LLRs in the same form. A bit's prior
 * contributes to the LLRs of the other bits of its label, but not to its own. A block whose scores
 * are NaN gets LLRs near 0. */
typedef void demap_kernel(list_shape shape, const list_row *group, const list_row *priors,
                          list_row *llrs);
SIMD_DECLARE(demap_kernel, pmstsk_demap);

#endif
