/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Inside the noise source. */
#ifndef PMSTSK_MATH_NOISE_H
#define PMSTSK_MATH_NOISE_H

#include "math/dispatch.h"

#include <pmstsk/noise.h>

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

struct pmstsk_noise {
    uint64_t seed;
    normal_kernel *kernel;
};

/* Each run of a seed has 256 streams: one for each photodiode, then the simulator's labels. */
enum { LABEL_STREAM = 255 };

static inline uint64_t stream_of_run(uint64_t run, int stream)
{
    return run << 8 | (uint64_t)stream;
}

#endif
