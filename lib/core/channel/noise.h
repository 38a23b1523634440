/* Inside the noise source. */
#ifndef PMSTSK_CHANNEL_NOISE_H
#define PMSTSK_CHANNEL_NOISE_H

#include "channel/kernels.h"

#include <pmstsk/noise.h>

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
