// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_BURST_TIMER_H
#define GR_PMSTSK_BURST_TIMER_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

#include <functional>
#include <utility>
#include <vector>

namespace gr::pmstsk
{

// Keeps a USRP's streams aligned and on time, and accounts for what the device transmitted.
//
// gr-uhd stamps each packet with the burst's start time plus the samples sent so far. A device
// that has lost a packet or underflowed waits for the next stamp that is still ahead, which aligns
// it with the others again. After a pause of the host, though, every packet is late and is dropped.
// This block therefore ends the burst (tx_eob) when a sample would be late, and starts a new one
// (tx_sob, tx_time) 0.1 s ahead of the device's clock.
//
// It copies one complex stream. Put it before the sink's first input, whose tags apply to all, and
// connect the sink's message port "async_msgs" to this block's port "reports".
class GR_PMSTSK_API burst_timer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_timer>;

    // What has happened since the flowgraph started. Samples are counted from then, too.
    struct account {
        // Every stream has reported the end of the samples, so the rest of this is final.
        bool is_complete = false;
        // The device's reports, and the bursts that were cut short because the host was late.
        uint64_t underflows = 0, sequence_errors = 0, late_packets = 0, restarts = 0;
        // Sorted ranges [first, end) of samples that may not have gone out as they should. The
        // device says when a fault began, but not when it ended, so each range lasts until the
        // newest sample that had been written when its report arrived.
        std::vector<std::pair<uint64_t, uint64_t>> gaps;
    };

    // `device_time` reads the device's clock, in seconds; it is called seldom. `rate` is in
    // samples a second, above 0. `streams` is the number of the sink's inputs.
    //
    // If the sink takes nothing for six seconds while samples wait, the block logs an error and
    // calls `on_stall`, if there is one. That should have another thread stop the flowgraph, since
    // GNU Radio has no other way to end a sink.
    static sptr make(std::function<double()> device_time, double rate, int streams,
                     std::function<void(const gr::block &)> on_stall = {});

    // The device's last reports come after the flowgraph has ended, and this takes those in too.
    virtual account transmitted() = 0;

    // Holds each sample back until it is due within this many seconds, by the device's clock. That
    // bounds what the driver and the device hold, whatever their buffers. At first it is infinite.
    virtual void set_most_ahead(double seconds) = 0;
};

} // namespace gr::pmstsk

#endif
