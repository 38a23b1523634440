/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The goals that the designer can take on. */
#ifndef PMSTSK_DESIGN_DESIGN_GOAL_H
#define PMSTSK_DESIGN_DESIGN_GOAL_H

#include <pmstsk/design_goal.h>

/* Channels x words^2: the most for the codebook, and what the pool is shrunk towards. */
#define MOST_PAIRS 0x1p23

/* `heaviest` is the greatest weight that the detector takes. */
bool pmstsk_check_goal(const pmstsk_design_goal *goal, int heaviest, pmstsk_error *error);

#endif
