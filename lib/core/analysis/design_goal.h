/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The limits on a goal for codebook design. */
#ifndef PMSTSK_ANALYSIS_DESIGN_GOAL_H
#define PMSTSK_ANALYSIS_DESIGN_GOAL_H

#include <pmstsk/design.h>

/* The limit on channels x words^2. A codebook must stay within it, and the candidate pool is shrunk
 * towards it. */
#define MAX_PAIRS 0x1p23

/* `heaviest` is the largest word weight (LEDs lit at once) that the detector supports. */
bool pmstsk_check_goal(const pmstsk_design_goal *goal, int heaviest, pmstsk_error *error);

#endif
