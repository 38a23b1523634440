/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Resolves the permutation ambiguity of blind estimation: finds which column of the estimated H
 * belongs to which LED. */
#ifndef PMSTSK_DETECT_LEARN_LED_ORDER_H
#define PMSTSK_DETECT_LEARN_LED_ORDER_H

#include "detect/learn/fit.h"

typedef double order_cost(void *context, const channel_model *gains);

/* Reorders the columns of `gains`. Among the orders whose cost is within `tie` of the least, it
 * takes the one with the strongest diagonal. Returns true if there was more than one such order. */
bool pmstsk_order_leds(const fitter *fitting, channel_model *gains, double tie, order_cost *cost_of,
                       void *context);

#endif
