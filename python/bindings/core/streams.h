// SPDX-License-Identifier: GPL-3.0-or-later
// An array of samples as the streams that the core takes.
#ifndef PMSTSK_BINDINGS_STREAMS_H
#define PMSTSK_BINDINGS_STREAMS_H

#include "glue.h"

#include <mutex>

// None stands for the end of the stream.
using maybe_samples = std::optional<array<float>>;

inline std::vector<const float *> streams_of(const maybe_samples &samples, int photodiodes)
{
    require(!samples || (samples->ndim() == 2 && samples->shape(0) == photodiodes),
            "samples must have a row for each photodiode");
    std::vector<const float *> streams;
    for (int n = 0; samples && n < photodiodes; n++)
        streams.push_back(samples->data() + n * samples->shape(1));
    return streams;
}

// While it lasts, other Python threads may run, but may not use the object that has this mutex.
class exclusive_work
{
public:
    explicit exclusive_work(std::mutex &mutex) : d_lock(mutex) {}

private:
    py::gil_scoped_release d_unlocked;
    std::lock_guard<std::mutex> d_lock;
};

#endif
