/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Soft output where there are too many labels to score: a rule finds the few best of a block. */
#ifndef PMSTSK_DETECT_RULES_RANKING_H
#define PMSTSK_DETECT_RULES_RANKING_H

#include "detect/rules/rule.h"

struct label_ranking {
    double unit; /* a cost times this is minus a log-likelihood */
    int count;
    uint64_t labels[RANKED_CANDIDATES];
    double costs[RANKED_CANDIDATES]; /* cheapest first */
};

/* A label that costs this much is of no more interest. */
double pmstsk_ranking_limit(const label_ranking *ranking);
/* Ignores a label that it has, or that is not under the limit. */
void pmstsk_ranking_offer(label_ranking *ranking, uint64_t label, double cost);

/* A bit on which all the ranked labels agree gets the least LLR that it can have. */
void pmstsk_ranking_llrs(const label_ranking *ranking, int bits, float *llrs);

/* `llrs` and `lists` for a rule that has `rank`. */
void pmstsk_ranked_llrs(rule *self, const block_view *y, size_t count, double noise_variance,
                        float *llrs);
void pmstsk_ranked_lists(rule *self, const block_view *y, size_t count, double noise_variance,
                         list_row *rows);

#endif
