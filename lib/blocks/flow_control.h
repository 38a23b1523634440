// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses what limits a transmitter's rate: a sample rate that the user has set, or the latency
// window of the sinks downstream. The host's clock drifts against a device's, so a device always
// wins.
#ifndef GR_PMSTSK_FLOW_CONTROL_H
#define GR_PMSTSK_FLOW_CONTROL_H

#include "sample_pace.h"
#include "sink_search.h"

#include <optional>

namespace gr::pmstsk
{

class flow_control
{
public:
    // Any thread may call this one. 0 means no sample rate.
    void set_sample_rate(double rate) { d_pace.set_rate(rate); }

    // Call it from start(), since the flowgraph may have changed.
    void restart()
    {
        d_pace.restart();
        d_sinks.reset();
    }

    // Call it first in work(). Waits until samples are due at the sample rate, if that applies,
    // and returns how many of `room` to write.
    int take(const gr::block &transmitter, int room)
    {
        if (!d_sinks || host_time() > d_searched_at + search_interval) {
            d_sinks = find_sinks(transmitter);
            d_searched_at = host_time();
        }
        return d_sinks->has_clock ? room : d_pace.take(room);
    }

    // After take(): the sinks' window, or null if the sample rate applies instead.
    playout_queue *window()
    {
        return d_sinks && (d_sinks->has_clock || !d_pace.is_on()) ? &d_sinks->queue : nullptr;
    }

private:
    static constexpr double search_interval = 0.25; // seconds; a throttle's rate can change

    sample_pace d_pace;
    std::optional<downstream_sinks> d_sinks;
    double d_searched_at = 0; // the host's time
};

} // namespace gr::pmstsk

#endif
