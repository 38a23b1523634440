/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector kernel of the flat MIMO channel: one row of Y = H S + noise. */
#ifndef PMSTSK_CHANNEL_MIX_H
#define PMSTSK_CHANNEL_MIX_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* out[i] = sigma * noise[i] + sum over l of gains[l] * leds[l][first + i]. `noise` is finite, and
 * can be read up to a whole vector past `count`. */
typedef void mix_kernel(const float *gains, const float *const *leds, int led_count, size_t first,
                        const float *noise, float sigma, float *out, size_t count);
SIMD_DECLARE(mix_kernel, pmstsk_mix);

#endif
