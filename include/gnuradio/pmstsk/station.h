// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_STATION_H
#define GR_PMSTSK_STATION_H

#include <gnuradio/pmstsk/network_error.h>
#include <gnuradio/pmstsk/transmitter.h>
#include <pmstsk/network.h>

namespace gr::pmstsk
{

struct station_options {
    std::string interface; // the TUN interface's name; it is made if there is none
    mcs_ladder ladder;     // as in pmstsk_station_options
    double slot_rate = 0;
    transmitter::sptr sender; // nothing else may send through it; null if this end only receives
    uint64_t lead_slots = 0;  // the next frame is chosen when the sender's backlog is this short
    int photodiodes = 0;      // of the receiver; 0 if this end only sends
    // With light one way, the UDP address of the end that sends. Both ends are given the same.
    std::string feedback_host;
    uint16_t feedback_port = 0;
};

// The station of pmstsk/network.h, joined to a TUN interface, which only Linux has.
//
// Connect both "pdus" and "losses" of a
// receiver to the port "packets", which keeps their order. GNU Radio starts no block that is
// connected to nothing, so with no receiver, connect the silent port "anchor" to the transmitter.
// Each run of a flowgraph restarts the station, and its counts. Any thread may call the methods.
class GR_PMSTSK_API station : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<station>;
    // Throws network_error, or std::invalid_argument.
    static sptr make(const station_options &options);

    virtual pmstsk_station_status status() = 0;
    // The MCS of the latest good packet, such as "mixed32@ldpc-3/4".
    virtual std::string received_mcs() const = 0;
    // Throws whatever has stopped this end, such as the loss of its interface.
    virtual void check() const = 0;
    // Whether this block or its transmitter has stopped. The rest of the flowgraph may still run.
    virtual bool has_stopped() const = 0;
    // For experiments: ignores this share of the frames that arrive, from 0 to 1, at random.
    virtual void lose_frames(double share, uint64_t seed) = 0;
    // Gives up the interface and the socket, for good.
    virtual void close() = 0;
};

} // namespace gr::pmstsk

#endif
