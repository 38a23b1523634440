// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_LINK_MONITOR_H
#define GR_PMSTSK_LINK_MONITOR_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>
#include <pmstsk/simulator.h>

namespace gr::pmstsk
{

// Gathers what a display of the link shows: the latest message on the port "status", and with
// `compare` the bit errors between two inputs of packed bytes, those sent and those received.
// Any thread may call its methods.
class GR_PMSTSK_API link_monitor : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<link_monitor>;
    static sptr make(bool compare);

    // Does what a message on the port does.
    virtual void take_status(const pmt::pmt_t &message) = 0;
    // The latest message; an empty dictionary before the first.
    virtual pmt::pmt_t status() const = 0;
    // The seconds since that message came, or since the block was made.
    virtual double status_age() const = 0;
    // The bits compared so far, and their errors. Each byte counts as a block.
    virtual pmstsk_counts counts() const = 0;
};

} // namespace gr::pmstsk

#endif
