/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection of a block during which the channel changes, for any codebook. It
 * finds the label that minimises
 *     sum over slots t of |y_t - H_t s_t - offset_t|^2,
 * where y_t is the received vector, s_t the light sent and H_t the channel in slot t. */
#ifndef PMSTSK_DETECT_RULES_SLOTWISE_H
#define PMSTSK_DETECT_RULES_SLOTWISE_H

#include "detect/rules/rule.h"

typedef struct {
    uint64_t label;
    double distance; /* the minimum; infinite, with label 0, if the block is not finite */
    bool overran;    /* the search ran out of budget */
} slotwise_decision;

/* Decides the first block of `y`. `channels` has an entry for each slot. */
slotwise_decision pmstsk_slotwise_decide(const pmstsk_codebook *book, const channel_model *channels,
                                         const block_view *y);

/* A max-log LLR for each bit. For large perm:L and multi:L they come from a list (ranking.h). */
void pmstsk_slotwise_llrs(const pmstsk_codebook *book, const channel_model *channels,
                          const block_view *y, double noise_variance, float *llrs);

#endif
