// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_SAMPLE_RECORDER_H
#define GR_PMSTSK_SAMPLE_RECORDER_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

#include <vector>

namespace gr::pmstsk
{

// Keeps the latest `length` samples, at least 1, of each of its `channels` float inputs in memory.
// If it `stops`, it keeps the first `length` instead, and then ends.
class GR_PMSTSK_API sample_recorder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<sample_recorder>;
    static sptr make(int channels, size_t length, bool stops);

    // The number of samples that it has of each channel, from 0 to `length`.
    virtual size_t held() const = 0;
    // A copy of them: held() samples of the first channel, oldest first, then of the next.
    virtual std::vector<float> samples() const = 0;
};

} // namespace gr::pmstsk

#endif
