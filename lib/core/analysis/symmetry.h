/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Breaks the symmetry of a codebook that is being designed. */
#ifndef PMSTSK_ANALYSIS_SYMMETRY_H
#define PMSTSK_ANALYSIS_SYMMETRY_H

#include "analysis/pool.h"

#include <pmstsk/error.h>

/* Removes the permutation ambiguity of blind channel estimation from the codebook, which is the
 * pool's first 2^bits words. If some permutation of the LEDs maps the codebook onto itself, a
 * detector that estimates H from the data cannot tell which column belongs to which LED, unless H
 * has a dominant diagonal.
 *
 * If the codebook has such a symmetry, replaces one word so as to break it, with the least increase
 * in the annealing cost. Changes nothing if no replacement that it tries succeeds. `confusion` is
 * as for pmstsk_anneal. */
bool pmstsk_break_symmetry(word_pool *pool, int bits, const float *confusion, pmstsk_error *error);

#endif
