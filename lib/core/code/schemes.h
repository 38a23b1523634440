/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The well-known schemes that PM-STSK is compared with. */
#ifndef PMSTSK_CODE_SCHEMES_H
#define PMSTSK_CODE_SCHEMES_H

#include <pmstsk/codebook.h>

/* Repetition coding: all the LEDs show one level, from 0 up. */
pmstsk_codebook *pmstsk_repetition_create(int leds, int levels, pmstsk_error *error);

/* All the LEDs are lit in the first of two slots, or in the second. */
pmstsk_codebook *pmstsk_manchester_create(int leds, int levels, pmstsk_error *error);

/* Spatial modulation: `active` of the LEDs are lit, 0 < active < leds. */
pmstsk_codebook *pmstsk_spatial_create(int leds, int active, int levels, pmstsk_error *error);

/* Spatial multiplexing: each LED shows a level of its own, from 0 up. */
pmstsk_codebook *pmstsk_multiplexed_create(int leds, int levels, pmstsk_error *error);

#endif
