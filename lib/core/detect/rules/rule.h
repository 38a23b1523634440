/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A rule decides each block by itself, at once. detector.c makes a stream of it. */
#ifndef PMSTSK_DETECT_RULES_RULE_H
#define PMSTSK_DETECT_RULES_RULE_H

#include "channel/split.h"
#include "code/codebook.h"
#include "detect/rules/lists.h"
#include "math/block_view.h"

typedef enum { RULE_ML, RULE_BRUTE_FORCE, RULE_BRANCH_AND_BOUND, RULE_ITERATIVE } rule_kind;

/* Vectors of blocks scored together, to share the cost of reading a word. */
enum { TILE = 4 };

/* A rule may write the lists of so many blocks at once. */
enum { MOST_TILE_BLOCKS = TILE * MAX_LANES };

typedef struct label_ranking label_ranking;

/* The channel as a detector sees it: Y = H S + offset + noise. */
typedef struct {
    double values[MAX_GAINS];               /* H, photodiodes x LEDs */
    double offsets[PMSTSK_MAX_PHOTODIODES]; /* steady light that carries no data */
} channel_model;

/* The first member of each rule's own structure. */
typedef struct rule rule;
struct rule {
    /* ml gives whole labels. A blind rule gives the index of a word, among those of the weight in
     * `weights`; that is NULL when the codebook has one weight. */
    void (*decide)(rule *self, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels);
    /* ml only. H is finite, photodiodes x LEDs. It also takes note of `offsets`. */
    void (*set_gains)(rule *self, const double *gains);
    double offsets[PMSTSK_MAX_PHOTODIODES];
    /* ml only: a max-log LLR for each bit. */
    void (*llrs)(rule *self, const block_view *y, size_t count, double noise_variance, float *llrs);
    /* ml only: the blocks' lists, which have this shape. */
    void (*lists)(rule *self, const block_view *y, size_t count, double noise_variance,
                  list_row *rows);
    list_shape shape;
    /* Where the words are not listed, the last two are made from this: see ranking.h. */
    void (*rank)(rule *self, const block_view *y, size_t offset, double noise_variance,
                 label_ranking *ranking);
    void (*destroy)(rule *self);
    uint64_t erasures, overruns;
    uint64_t effort; /* patterns tried, by a rule whose time depends on the block */
    /* NULL, or asked during long searches, which then give up. See pmstsk/detector.h. */
    bool (*cancelled)(void);
};

static inline void rule_set_channel(rule *self, const channel_model *channel)
{
    memcpy(self->offsets, channel->offsets, sizeof self->offsets);
    self->set_gains(self, channel->values);
}

static inline bool rule_is_cancelled(const rule *self)
{
    return self->cancelled && self->cancelled();
}

/* What a blind rule gives for a result outside the codebook. It counts that as an erasure. */
#define ERASED UINT64_MAX

/* ml or brute-force, by scoring every listed word. */
rule *pmstsk_table_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                               pmstsk_error *error);

/* ml for the codebooks that are not of permutations. */
rule *pmstsk_point_rule_create(const pmstsk_codebook *book, int photodiodes, pmstsk_error *error);

/* branch-and-bound, for words of weight 1. */
rule *pmstsk_greedy_rule_create(const pmstsk_codebook *book, pmstsk_error *error);

/* iterative, for listed words. */
rule *pmstsk_iterative_rule_create(const pmstsk_codebook *book, pmstsk_error *error);

/* For an iterative rule: whether it misreads some word even without noise, under this H or, if
 * that is NULL, with each LED in front of its own photodiode. */
bool pmstsk_iterative_has_floor(rule *iterative, const double *gains);

/* ml, brute-force or iterative for perm:L. */
rule *pmstsk_permutation_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                     pmstsk_error *error);

/* ml or brute-force for multi:L. */
rule *pmstsk_multiweight_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                     pmstsk_error *error);

static inline void rule_destroy(rule *self)
{
    if (self)
        self->destroy(self);
}

#endif
