/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_NOISE_H
#define PMSTSK_NOISE_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <stddef.h>
#include <stdint.h>
typedef struct pmstsk_noise pmstsk_noise;
PMSTSK_API pmstsk_noise *pmstsk_noise_create(uint64_t seed, pmstsk_error *error);
PMSTSK_API void pmstsk_noise_fill(const pmstsk_noise *noise, uint64_t stream, uint64_t position,
                                  float *samples, size_t count);
PMSTSK_API void pmstsk_noise_destroy(pmstsk_noise *noise);
#endif
