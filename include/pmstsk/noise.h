/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Seeded Gaussian noise with random access: a sample depends on the seed, its stream and its
 * position alone. Vector paths agree to within rounding. */
#ifndef PMSTSK_NOISE_H
#define PMSTSK_NOISE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_noise pmstsk_noise;

PMSTSK_API pmstsk_noise *pmstsk_noise_create(uint64_t seed, pmstsk_error *error);
/* Writes samples of unit variance, from `position` on. Threads may share `noise`. */
PMSTSK_API void pmstsk_noise_fill(const pmstsk_noise *noise, uint64_t stream, uint64_t position,
                                  float *samples, size_t count);
PMSTSK_API void pmstsk_noise_destroy(pmstsk_noise *noise);

#endif
