// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_BURST_TIMER_H
#define GR_PMSTSK_BURST_TIMER_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

#include <functional>

namespace gr::pmstsk
{

// Keeps a USRP's timed streams on time after an underrun.
//
// With several streams, gr-uhd stamps each packet with the start time plus the samples sent so
// far. After one pause every packet is late, and the device drops it. Without the stamps, the
// streams would not line up. This block therefore ends the burst (tx_eob) when a sample would be
// late, and starts a new one (tx_sob, tx_time) 0.1 s ahead of the device's clock.
//
// It copies one complex stream. Put it before the sink's first input, whose tags apply to all.
class GR_PMSTSK_API burst_timer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<burst_timer>;

    // `device_time` reads the device's clock, in seconds; it is called only when samples may be
    // late. `rate` is in samples a second, above 0.
    static sptr make(std::function<double()> device_time, double rate);
};

} // namespace gr::pmstsk

#endif
