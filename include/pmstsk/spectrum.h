/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The SNR at which the union bound of bound.h meets a target, for many channels. */
#ifndef PMSTSK_SPECTRUM_H
#define PMSTSK_SPECTRUM_H

#include <pmstsk/distance.h>

/* A codebook's pairs of labels, in classes that every channel leaves equally far apart. It does
 * not change once made, so threads may share it. */
typedef struct pmstsk_spectrum pmstsk_spectrum;

/* Visits every pair of labels, so it takes up to PMSTSK_MAX_BOUND_BITS bits. It also takes a
 * larger perm:L with one level, for which it counts exchanges of two LEDs alone: an estimate. */
PMSTSK_API pmstsk_spectrum *pmstsk_spectrum_create(const pmstsk_codebook *book,
                                                   pmstsk_error *error);
PMSTSK_API void pmstsk_spectrum_destroy(pmstsk_spectrum *spectrum);

/* `gains` is channels x photodiodes x LEDs. Writes a transmit SNR for each channel: +inf where
 * blocks look alike, so that none is enough. With `classes` above 0, only that many count, those
 * whose light differs least; that is quicker, but no longer a bound. */
PMSTSK_API bool pmstsk_spectrum_snr(const pmstsk_spectrum *spectrum, const double *gains,
                                    size_t channels, int photodiodes, double target_ber,
                                    size_t classes, double *snr_db, pmstsk_error *error);

#endif
