/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Maximum-likelihood detection when every block has a channel matrix H of its own, for any small
 * codebook. The other rules prepare tables from H, which pays only if many blocks share it.
 *
 * The distance |Y - H S|^2 is the sum over the slots t of |y_t - H s_t|^2. A branch is a slot
 * together with a column s_t that some label has there. Each branch's distance is computed once,
 * and each label's is then a sum of one branch for each slot. */
#ifndef PMSTSK_DETECT_RULES_VARYING_H
#define PMSTSK_DETECT_RULES_VARYING_H

#include "detect/rules/rule.h"

typedef struct {
    int32_t slot;
    float light[PMSTSK_MAX_LEDS];
} slot_branch;

typedef struct {
    int leds, slots;
    uint32_t labels, branch_count;
    /* For PM-STSK with one level, the mean of each row of H and of Y says nothing about the label
     * (channel/split.h). Removing both preserves precision, and rejects ambient light. */
    bool removes_means;
    slot_branch *branches;
    uint32_t *branches_of_label; /* labels x slots */
    void *distances;             /* working space: a vector for each branch */
    float *gains;                /* working space: H of MAX_LANES blocks */
} branch_table;

/* `gains` is count x photodiodes x LEDs. */
typedef void varying_kernel(const branch_table *table, const block_view *y, size_t count,
                            const double *gains, uint64_t *labels);
SIMD_DECLARE(varying_kernel, pmstsk_nearest_varying);

typedef struct varying_search varying_search;

/* Whether this search suits the codebook and the kind of rule. If not, load each block's H into
 * the rule instead. */
bool pmstsk_varying_suits(const pmstsk_codebook *book, bool is_linear);

/* `linear` is NULL for maximum likelihood, or else the ZF or MMSE rule whose decisions are wanted.
 * The search borrows it, and leaves its channel as it is. */
varying_search *pmstsk_varying_create(const pmstsk_codebook *book, int photodiodes,
                                      const rule *linear, pmstsk_error *error);

/* Decides `count` blocks. `gains` is count x photodiodes x LEDs finite values. */
void pmstsk_varying_decide(varying_search *search, const block_view *y, size_t count,
                           const double *gains, uint64_t *labels);

/* Accepts NULL. */
void pmstsk_varying_destroy(varying_search *search);

#endif
