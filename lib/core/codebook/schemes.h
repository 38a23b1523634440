/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The standard optical MIMO schemes that PM-STSK is compared with, as codebooks. */
#ifndef PMSTSK_CODEBOOK_SCHEMES_H
#define PMSTSK_CODEBOOK_SCHEMES_H

#include <pmstsk/codebook.h>

/* Repetition coding: all the LEDs send the same unipolar PAM symbol, whose lowest level is off.
 * With two levels this is on-off keying. */
pmstsk_codebook *pmstsk_repetition_create(int leds, int levels, pmstsk_error *error);

/* Manchester coding (2-PPM): all the LEDs are lit in either the first or the second of two slots,
 * at one of `levels` intensities. */
pmstsk_codebook *pmstsk_manchester_create(int leds, int levels, pmstsk_error *error);

/* Generalised spatial modulation: the choice of `active` lit LEDs carries bits, and so does their
 * common level. 0 < active < leds, and 1 gives plain spatial modulation. */
pmstsk_codebook *pmstsk_spatial_create(int leds, int active, int levels, pmstsk_error *error);

/* Spatial multiplexing: each LED sends its own unipolar PAM symbol, whose lowest level is off. */
pmstsk_codebook *pmstsk_multiplexed_create(int leds, int levels, pmstsk_error *error);

#endif
