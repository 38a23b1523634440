/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The directions in which a codebook moves the LEDs' light: L - 1 in PM-STSK, where the sum of the
 * LEDs is the same in every slot of a block, and only one if the LEDs all do the same. With several
 * levels PM-STSK has one more, the last, in which all the LEDs move together.
 *
 * The receiver works on the light's coordinates X along these axes. They are uncorrelated, with
 * variance 1, and where blocks are centred their mean is 0. */
#ifndef PMSTSK_RECEIVE_SPAN_H
#define PMSTSK_RECEIVE_SPAN_H

#include "math/filter.h"

#include <pmstsk/codebook.h>

typedef struct {
    int leds, rank;
    int contrasts;                                  /* the axes other than the level's */
    double axes[PMSTSK_MAX_LEDS * PMSTSK_MAX_LEDS]; /* X = axes * light - origin */
    double origin[PMSTSK_MAX_LEDS], mean[PMSTSK_MAX_LEDS];
    double level_step; /* along the level's axis */
} light_span;

typedef struct {
    const float *light; /* a row for each LED */
    size_t stride, slots;
} light_rows;

static inline bool span_has_level(const light_span *span)
{
    return span->rank > span->contrasts;
}

/* False if the training does not move the light. */
bool pmstsk_span_measure(light_span *span, const pmstsk_codebook *book, bool centred,
                         light_rows training);

/* Writes X in rows of the same stride. Overruns. */
void pmstsk_span_place(const light_span *span, const filter_kernels *kernels, light_rows rows,
                       float *coordinates);

#endif
