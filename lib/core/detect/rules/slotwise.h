/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum likelihood for one block during which the channel changes: the label whose light S has
 * the least sum over the slots t of |y_t - H_t s_t - offset_t|^2. For any codebook. */
#ifndef PMSTSK_DETECT_RULES_SLOTWISE_H
#define PMSTSK_DETECT_RULES_SLOTWISE_H

#include "detect/rules/rule.h"

typedef struct {
    uint64_t label;
    double distance; /* that least sum; infinite, with label 0, if the block is not finite */
    bool overran;    /* the search ran out of budget */
} slotwise_decision;

/* `channels` has an entry for each slot. The block is the first of `y`. */
slotwise_decision pmstsk_slotwise_decide(const pmstsk_codebook *book, const channel_model *channels,
                                         const block_view *y);

/* A max-log LLR for each bit. In the larger of perm:L and multi:L they are as in ranking.h. */
void pmstsk_slotwise_llrs(const pmstsk_codebook *book, const channel_model *channels,
                          const block_view *y, double noise_variance, float *llrs);

#endif
