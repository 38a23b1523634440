/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A codebook that maps onto itself when LEDs are exchanged leaves a detector that learns H unable
 * to tell which LED is which, except by the strongest diagonal. The codebook here is the pool's
 * first 2^bits words. */
#ifndef PMSTSK_DESIGN_SYMMETRY_H
#define PMSTSK_DESIGN_SYMMETRY_H

#include "design/pool.h"

#include <pmstsk/design_goal.h>

/* Whether, in every channel, LED i and photodiode i are each other's strongest link. */
bool pmstsk_diagonal_names_leds(const pmstsk_design_goal *goal);

/* If the codebook is symmetric, replaces the one word that ends this at the least cost. Leaves it
 * as it is if no replacement does. `confusion` is as for pmstsk_anneal. */
bool pmstsk_break_symmetry(word_pool *pool, int bits, const float *confusion, pmstsk_error *error);

#endif
