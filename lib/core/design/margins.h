/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How easily a detector confuses two candidate words. It takes one for the other with
 * probability Q(margin / noise), `noise` being the deviation of a sample in units of `unit`. */
#ifndef PMSTSK_DESIGN_MARGINS_H
#define PMSTSK_DESIGN_MARGINS_H

#include "design/pool.h"

#include <pmstsk/design_goal.h>

typedef struct margin_model margin_model;

/* `blind`: words of one weight are told apart by the sum of Y over their cells. */
margin_model *pmstsk_margins_create(const pmstsk_design_goal *goal, bool blind, int capacity,
                                    pmstsk_error *error);
void pmstsk_margins_destroy(margin_model *model);

/* The chance of each of two words being taken for the other, added, and averaged over the
 * channels: count x count. */
void pmstsk_margins_confusion(margin_model *model, const word_pool *pool, double noise,
                              float *confusion);

typedef struct {
    double floor;  /* the part of the bound that no SNR removes */
    double noise;  /* at which the rest of the bound is `ber` */
    double snr_db; /* the same, as a transmit SNR */
} rating;

/* Rates the codebook made of the pool's first 2^bits words. */
rating pmstsk_margins_rate(margin_model *model, const word_pool *pool, double ber);

#endif
