// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_RESAMPLER_H
#define GR_PMSTSK_RESAMPLER_H

#include <gnuradio/pmstsk/api.h>

#include <cstdint>
#include <functional>
#include <memory>
#include <vector>

// The range of samples per slot that the receiver takes, with this resampler before it.
#define PMSTSK_MIN_RESAMPLED_OVERSAMPLING 1.5
#define PMSTSK_MAX_RESAMPLED_OVERSAMPLING 100000

struct soxr;

namespace gr::pmstsk
{

// Changes the rate of several streams, with libsoxr. Output j is the input at j * `step`, with no
// delay. The output does not depend on how the input is cut into calls. As in the core's receiver,
// a sample that is not finite, or is beyond 1e15, counts as 0.
class GR_PMSTSK_API resampler
{
public:
    // The pointers last until it returns.
    using handler = std::function<void(const float *const *streams, size_t count)>;

    resampler(int channels, double step);

    void run(const float *const *streams, size_t count, const handler &take);
    // Gives what is still inside. Later samples begin a new stream.
    void flush(const handler &take);

private:
    void restart();
    float mean(int channel, size_t end) const;
    void convert_piece(uint64_t limit, const handler &take);

    const int d_channels;
    const double d_step;
    size_t d_edge;  // the samples at each end of a stream whose mean continues it
    size_t d_piece; // the samples that soxr is given at once
    std::shared_ptr<soxr> d_soxr;
    std::vector<float> d_input, d_output, d_offsets;
    uint64_t d_taken = 0, d_given = 0;
};

} // namespace gr::pmstsk

#endif
