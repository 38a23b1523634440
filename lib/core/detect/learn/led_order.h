/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Finds which column of a learnt H belongs to which LED. */
#ifndef PMSTSK_DETECT_LEARN_LED_ORDER_H
#define PMSTSK_DETECT_LEARN_LED_ORDER_H

#include "detect/learn/fit.h"

typedef double order_cost(void *context, const channel_model *gains);

/* Reorders the columns. Of the orders that cost within `tie` of the least, it takes the one with
 * the strongest diagonal. Returns whether there was more than one such order. */
bool pmstsk_order_leds(const fitter *shape, channel_model *gains, double tie, order_cost *cost_of,
                       void *context);

#endif
