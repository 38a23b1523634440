/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The interface of a decision rule, which detects each received block Y independently, with no
 * memory or delay. detector.c builds the stream detector on top of it.
 *
 * The maximum-likelihood (ML) rule finds the label whose light S minimises |Y - H S - offset|^2.
 * The linear rules, zero forcing (ZF) and MMSE, offer all that ML does except candidate lists.
 * The other rules are blind: they use no channel matrix H, and assume that each photodiode sees its
 * own LED most strongly. A label is the index of a codeword ("word") followed by the Gray code of
 * its PAM level, and a word's weight is the number of LEDs that it lights in each slot. */
#ifndef PMSTSK_DETECT_RULES_RULE_H
#define PMSTSK_DETECT_RULES_RULE_H

#include "assignment/trace.h"
#include "channel/split.h"
#include "codebook/codebook.h"
#include "detect/rules/lists.h"
#include "math/block_view.h"
#include "support.h"

typedef enum {
    RULE_ML,
    RULE_ZF,
    RULE_MMSE,
    RULE_BRUTE_FORCE,
    RULE_BRANCH_AND_BOUND,
    RULE_ITERATIVE,
} rule_kind;

static inline bool rule_is_linear(rule_kind kind)
{
    return kind == RULE_ZF || kind == RULE_MMSE;
}

/* The vectors of blocks in a tile. They are compared with each word together, so that the word is
 * loaded only once. */
enum { TILE = 4 };

/* A rule writes lists in whole tiles, so their buffer needs room for this many blocks more. */
enum { MOST_TILE_BLOCKS = TILE * MAX_LANES };

typedef struct label_ranking label_ranking;

/* The channel as a detector sees it: Y = H S + offset + noise. */
typedef struct {
    double values[MAX_GAINS];               /* H, photodiodes x LEDs */
    double offsets[PMSTSK_MAX_PHOTODIODES]; /* constant ambient light at each photodiode */
} channel_model;

/* The first member of each rule's own structure. */
typedef struct rule rule;
struct rule {
    /* Hard decisions. ML writes whole labels. A blind rule writes the index of the best word among
     * those of the block's weight in `weights`, which is NULL if the codebook has only one
     * weight. */
    void (*decide)(rule *self, const block_view *y, size_t count, const uint8_t *weights,
                   uint64_t *labels);
    /* ML only: loads H, which is finite and photodiodes x LEDs. Set `offsets` before calling it. */
    void (*set_gains)(rule *self, const double *gains);
    double offsets[PMSTSK_MAX_PHOTODIODES];
    bool is_linear; /* ZF or MMSE */
    /* MMSE only, and otherwise NULL: loads the variance of a sample's noise, 0 or more. */
    void (*set_noise_variance)(rule *self, double noise_variance);
    /* ML only: a max-log LLR for each bit, positive for 1. */
    void (*llrs)(rule *self, const block_view *y, size_t count, double noise_variance, float *llrs);
    /* ML only: each block's candidate list (lists.h), in the layout given by `shape`. */
    void (*lists)(rule *self, const block_view *y, size_t count, double noise_variance,
                  list_row *rows);
    list_shape shape;
    /* Finds the most likely labels of one block. Rules that do not search exhaustively build `llrs`
     * and `lists` on it (ranking.h). */
    void (*rank)(rule *self, const block_view *y, size_t offset, double noise_variance,
                 label_ranking *ranking);
    /* As `decide` for one block, and reports its steps. The linear rules have none. */
    uint64_t (*explain)(rule *self, const block_view *y, const uint8_t *weights,
                        pmstsk_trace *trace);
    /* NULL, or frees the memory that the rule owns, apart from its own structure. */
    void (*release)(rule *self);
    uint64_t erasures, overruns;
    uint64_t effort; /* patterns tried so far, if the rule's work varies from block to block */
    /* NULL, or polled during long searches, which stop if it returns true. See
     * pmstsk/detector.h. */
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

/* A blind rule's output when its decision is outside the codebook. It is counted in `erasures`. */
#define ERASED UINT64_MAX

/* Creates the fastest implementation of this kind of rule for this codebook. With `soft`, it is one
 * that also gives LLRs. It chooses among the constructors below. */
rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error);

/* ML or brute-force, by exhaustive search of a listed codebook. */
rule *pmstsk_table_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                               simd_path path, pmstsk_error *error);

/* ML on the trellis of a listed codebook with more than 64 words. If the words share too little for
 * that to be faster, it returns the rule above. */
rule *pmstsk_viterbi_rule_create(const pmstsk_codebook *book, int photodiodes, simd_path path,
                                 pmstsk_error *error);

/* ML by minimum distance, for schemes other than PM-STSK. */
rule *pmstsk_point_rule_create(const pmstsk_codebook *book, int photodiodes, simd_path path,
                               pmstsk_error *error);

/* ML for spatial multiplexing, only on a diagonal channel with no offsets, and only for the padded
 * rows that a linear rule gives it. It has no lists. */
rule *pmstsk_slicer_rule_create(const pmstsk_codebook *book, simd_path path, pmstsk_error *error);

/* ZF or MMSE. It takes over `nearest`, an ML rule for as many photodiodes as there are LEDs, and
 * fails if that is NULL. */
rule *pmstsk_linear_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                rule *nearest, simd_path path, pmstsk_error *error);

/* The branch-and-bound rule, for words of weight 1. */
rule *pmstsk_greedy_rule_create(const pmstsk_codebook *book, simd_path path, pmstsk_error *error);

/* The iterative rule, for a listed codebook. */
rule *pmstsk_iterative_rule_create(const pmstsk_codebook *book, simd_path path,
                                   pmstsk_error *error);

/* Whether an iterative rule has an error floor: whether it misreads some word even without noise.
 * The channel is `gains`, or the identity if that is NULL. */
bool pmstsk_iterative_has_floor(rule *iterative, const double *gains);

/* ML, brute-force or iterative for perm:L, by linear assignment. */
rule *pmstsk_permutation_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                     simd_path path, pmstsk_error *error);

/* ML or brute-force for multi:L, by branch and bound. */
rule *pmstsk_multiweight_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes,
                                     pmstsk_error *error);

static inline void rule_destroy(rule *self)
{
    if (self && self->release)
        self->release(self);
    pmstsk_free(self);
}

#endif
