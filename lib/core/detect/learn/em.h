/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Hard-decision expectation-maximisation (EM) of the channel matrix H, from one start.
 *
 * An EM step decides each received block's label (its bits) by maximum likelihood under the current
 * H, and then refits H to those decisions by least squares. Candidates are compared by the
 * penalised likelihood
 *     cost = (N / 2) log(residual variance) + P / 2 + entropy of the decided labels,
 * for N samples and P fitted parameters. */
#ifndef PMSTSK_DETECT_LEARN_EM_H
#define PMSTSK_DETECT_LEARN_EM_H

#include "detect/learn/fit.h"
#include "detect/learn/quality.h"
#include "detect/learn/sample.h"

enum {
    FINAL_BLOCKS = 256, /* blocks on which the best candidates are compared */
    MAX_STEPS = 24,
    SIGNIFICANT_COST = 12, /* the least difference in cost that counts, in nats */
};

typedef struct {
    channel_model gains;
    double cost;           /* negative log-likelihood of the blocks and their labels */
    double posterior_cost; /* the cost, less the prior for a strong diagonal; lower is better */
    label_statistics statistics;
    double variance;
    bool order_is_ambiguous; /* another order of the LEDs has nearly the same cost */
    bool levels_mismatch;    /* the received amplitudes lie off the PAM levels that H predicts */
} candidate;

typedef struct {
    fitter *fitting;
    rule *ml;
    const block_sample *sample;
    double contrast_power;   /* variance of a sample about its photodiode's mean over the block */
    uint64_t effort_limit;   /* a step fails once the `effort` of `ml` exceeds this */
    uint64_t labels[WINDOW]; /* the decisions of the latest step */
    fit sums;                /* and its least-squares sums */
} em_state;

/* One EM step on the first `blocks` blocks of the sample. Returns false once H has converged, or if
 * the step failed. */
bool pmstsk_em_step(em_state *self, candidate *c, size_t blocks);

/* Runs EM for at most `steps` steps, and then adds the priors to the cost. */
void pmstsk_em_refine(em_state *self, candidate *c, size_t blocks, int steps);

/* Runs EM on `c`, and rescales its H for as long as another scale fits the PAM levels better. */
void pmstsk_em_refine_with_scale(em_state *self, candidate *c, size_t blocks);

#endif
