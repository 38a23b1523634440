/* The channel's vector kernels. */
#ifndef PMSTSK_CHANNEL_KERNELS_H
#define PMSTSK_CHANNEL_KERNELS_H

#include "simd/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* Random numbers come in groups: four 32-bit words from each of MAX_LANES counters, word-major.
 * Every path lays a group out alike, so a seed means the same on every processor. */
enum { GROUP = 4 * MAX_LANES };

typedef struct {
    uint64_t seed, stream;
} random_key;

typedef void random_kernel(random_key key, uint64_t first_group, size_t groups, uint32_t *words);
SIMD_DECLARE(random_kernel, pmstsk_random_groups);

typedef void normal_kernel(random_key key, uint64_t first_group, size_t groups, float *samples);
SIMD_DECLARE(normal_kernel, pmstsk_normal_groups);

/* out[i] = sigma * noise[i] + sum over l of gains[l] * leds[l][first + i]. `noise` is finite, and
 * can be read up to a whole vector past `count`. */
typedef void mix_kernel(const float *gains, const float *const *leds, int led_count, size_t first,
                        const float *noise, float sigma, float *out, size_t count);
SIMD_DECLARE(mix_kernel, pmstsk_mix);

#endif
