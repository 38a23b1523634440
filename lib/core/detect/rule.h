/* A rule decides each block by itself, at once. detector.c makes a stream of it. */
#ifndef PMSTSK_RULE_H
#define PMSTSK_RULE_H

#include "code/book.h"

typedef enum { RULE_ML, RULE_BRUTE_FORCE, RULE_BRANCH_AND_BOUND, RULE_ITERATIVE } rule_kind;

/* Photodiode n of block b starts at rows[n] + b * stride. */
typedef struct {
    const float *rows[PMSTSK_MAX_PHOTODIODES];
    size_t stride;
    int photodiodes;
} block_view;

static inline block_view view_from(const block_view *view, size_t first)
{
    block_view rest = *view;
    for (int n = 0; n < view->photodiodes; n++)
        rest.rows[n] += first * view->stride;
    return rest;
}

/* The first member of each rule's own structure. */
typedef struct rule rule;
struct rule {
    /* ml gives whole labels. A blind rule gives the index of a word, among those of the weight in
     * `weights`; that is NULL when the codebook has one weight. */
    void (*decide)(rule *self, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels);
    /* ml only. H is finite, photodiodes x LEDs. */
    void (*set_gains)(rule *self, const double *gains);
    /* ml only, and NULL where the words are not listed: a max-log LLR for each bit. */
    void (*weigh)(rule *self, const block_view *y, size_t count, double noise_variance,
                  float *llrs);
    void (*destroy)(rule *self);
    uint64_t erasures, overruns;
    uint64_t effort; /* patterns tried, by a rule whose time depends on the block */
};

/* What a blind rule gives for a result outside the codebook. It counts that as an erasure. */
#define ERASED UINT64_MAX

/* The fastest rule of this kind for this codebook; with `soft`, one that has `weigh`. */
rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error);

/* ml or brute-force, by scoring every listed word. */
rule *pmstsk_table_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                               pmstsk_error *error);

/* ml for the one-slot baselines. */
rule *pmstsk_point_rule_create(const pmstsk_codebook *book, int photodiodes, pmstsk_error *error);

/* branch-and-bound, for words of weight 1. */
rule *pmstsk_greedy_rule_create(const pmstsk_codebook *book, pmstsk_error *error);

/* iterative, for listed words. */
rule *pmstsk_iterative_rule_create(const pmstsk_codebook *book, pmstsk_error *error);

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
