/* SPDX-License-Identifier: GPL-3.0-or-later */
/* List detection, for soft output from codebooks too large to search exhaustively. A rule finds the
 * RANKED_CANDIDATES most likely labels of a block, and the max-log LLR of each bit is
 *     (least cost with the bit 0 - least cost with the bit 1) * unit,
 * taken over that list and clipped to +-LLR_CLIP. */
#ifndef PMSTSK_DETECT_RULES_RANKING_H
#define PMSTSK_DETECT_RULES_RANKING_H

#include "detect/rules/rule.h"

struct label_ranking {
    double unit; /* converts a cost to a negative log-likelihood */
    int count;
    uint64_t labels[RANKED_CANDIDATES];
    double costs[RANKED_CANDIDATES]; /* cheapest first */
};

/* The pruning threshold: a label must cost less than this to enter the list. */
double pmstsk_ranking_limit(const label_ranking *ranking);
/* Inserts a label, unless it is already listed or its cost is not below the threshold. */
void pmstsk_ranking_offer(label_ranking *ranking, uint64_t label, double cost);

/* Writes `bits` LLRs, positive for 1. If all the listed labels agree on a bit, its LLR takes the
 * smallest magnitude that is consistent with the list. */
void pmstsk_ranking_llrs(const label_ranking *ranking, int bits, float *llrs);

/* Implementations of a rule's `llrs` and `lists` in terms of its `rank`. */
void pmstsk_ranked_llrs(rule *self, const block_view *y, size_t count, double noise_variance,
                        float *llrs);
void pmstsk_ranked_lists(rule *self, const block_view *y, size_t count, double noise_variance,
                         list_row *rows);

#endif
