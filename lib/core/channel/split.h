/* SPDX-License-Identifier: GPL-3.0-or-later */
/* H as the sum of what tells words apart and what tells levels apart.
 *
 * H = D + g 1', where g holds each row's mean. Every LED of a word is lit equally often, so a block
 * with light a in each slot arrives as D S + a g, and the two parts are orthogonal. D is often a
 * few percent of H: working with it keeps float32 accurate, and ignores steady ambient light. */
#ifndef PMSTSK_CHANNEL_SPLIT_H
#define PMSTSK_CHANNEL_SPLIT_H

#include <pmstsk/limits.h>

enum { MAX_GAINS = PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS };

static inline void split_gains(const double *gains, int photodiodes, int leds, double *contrast,
                               double *common)
{
    for (int n = 0; n < photodiodes; n++) {
        double sum = 0;
        for (int l = 0; l < leds; l++)
            sum += gains[n * leds + l];
        common[n] = sum / leds;
        for (int l = 0; l < leds; l++)
            contrast[n * leds + l] = gains[n * leds + l] - common[n];
    }
}

#endif
