/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Removes the permutation ambiguity of blind channel estimation from a codebook.
 *
 * If some permutation of the LEDs maps the codebook onto itself, a detector that estimates H from
 * the data cannot tell which column belongs to which LED, unless H has a dominant diagonal. The
 * codebook here is the pool's first 2^bits words. */
#ifndef PMSTSK_ANALYSIS_SYMMETRY_H
#define PMSTSK_ANALYSIS_SYMMETRY_H

#include "analysis/pool.h"

#include <pmstsk/design.h>

/* Whether, in every channel, LED i and photodiode i are each other's strongest link. */
bool pmstsk_has_dominant_diagonal(const pmstsk_design_goal *goal);

/* If the codebook has such a symmetry, replaces one word so as to break it, with the least increase
 * in the annealing cost. Changes nothing if no replacement that it tries succeeds. `confusion` is
 * as for pmstsk_anneal. */
bool pmstsk_break_symmetry(word_pool *pool, int bits, const float *confusion, pmstsk_error *error);

#endif
