/* SPDX-License-Identifier: GPL-3.0-or-later */
/* White Gaussian noise with random access, from a counter-based generator. A sample depends only on
 * the seed, the stream and its position. SIMD paths agree to within rounding. */
#ifndef PMSTSK_NOISE_H
#define PMSTSK_NOISE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

typedef struct pmstsk_noise pmstsk_noise;

/* Creates a noise source.
 *   seed  any value */
PMSTSK_API pmstsk_noise *pmstsk_noise_create(uint64_t seed, pmstsk_error *error);

/* Writes samples of zero mean and unit variance. Threads may share `noise`.
 *   stream    any value; different streams are independent
 *   position  the index of the first sample in the stream
 *   samples   receives `count` samples */
PMSTSK_API void pmstsk_noise_fill(const pmstsk_noise *noise, uint64_t stream, uint64_t position,
                                  float *samples, size_t count);

/* Frees a noise source. Accepts NULL. */
PMSTSK_API void pmstsk_noise_destroy(pmstsk_noise *noise);

#endif
