/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Removes the flicker of ambient light by linear detrending of each block.
 *
 * Slow flicker adds a ramp across the slots of a block. Least squares assumes white noise, so it
 * would absorb the ramps into a wrong H. With one PAM level a block's mean carries no data, so the
 * slope can be estimated from the means of the neighbouring blocks:
 *     slope[b] = (mean[b + 1] - mean[b - 1]) / (2 slots),
 * subject to a slope limiter. Only the blocks used for channel estimation are detrended. */
#ifndef PMSTSK_DETECT_LEARN_FLICKER_H
#define PMSTSK_DETECT_LEARN_FLICKER_H

#include <stddef.h>

/* The range of blocks in one call. A shorter run is left unchanged. */
enum { MIN_DETRENDED = 64, MAX_DETRENDED = 1024 };

/* Mean energies per block. */
typedef struct {
    double removed;
    double left; /* the ramp that remains correlated with the slope, as when flicker is fast */
} flicker;

/* Detrends `count` consecutive blocks of one photodiode in place, and adds the energies to
 * `found`. */
void pmstsk_remove_flicker(float *stream, size_t count, int slots, flicker *found);

#endif
