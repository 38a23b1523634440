/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A channel's taps, and the past light that they reach. */
#ifndef PMSTSK_CHANNEL_ECHOES_H
#define PMSTSK_CHANNEL_ECHOES_H

#include "channel/convolve.h"

typedef struct channel_echoes channel_echoes;

/* It starts dark, and with no taps. */
channel_echoes *pmstsk_echoes_create(int photodiodes, int leds, simd_path path,
                                     pmstsk_error *error);
void pmstsk_echoes_destroy(channel_echoes *echoes);

/* Checked taps, photodiodes x LEDs x `length`. The past stays. A failure changes nothing. */
bool pmstsk_echoes_set(channel_echoes *echoes, const double *taps, int length, pmstsk_error *error);
void pmstsk_echoes_darken(channel_echoes *echoes);

/* Takes up to CONVOLVED_SAMPLES of each LED, from `first` on. */
void pmstsk_echoes_push(channel_echoes *echoes, const float *const *leds, size_t first,
                        size_t count);
/* What a photodiode sees of those. Ask for each in turn, from 0. */
const float *pmstsk_echoes_row(channel_echoes *echoes, int photodiode);

#endif
