// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_PACKETIZER_H
#define GR_PMSTSK_PACKETIZER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/api.h>

#include <chrono>

namespace gr::pmstsk
{

// Cuts a stream of bytes into PDUs, on the port "pdus". The last of a finite stream may be short.
// It waits for a subscriber that is behind, and for a transmitter behind other message blocks.
class GR_PMSTSK_API packetizer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packetizer>;
    static sptr make(int frame_bytes = 1500);
    // Also sends a short PDU once its first byte has waited `flush_time`, which may be infinite.
    static sptr make(int frame_bytes, std::chrono::duration<double> flush_time);
};

} // namespace gr::pmstsk

#endif
