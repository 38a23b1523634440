// SPDX-License-Identifier: GPL-3.0-or-later
// Back-pressure for messages. GNU Radio has none: a slow subscriber's queue grows, or drops.
//
// Nor does it tell a publisher that a message was read, or that a subscriber's thread has died. So
// a publisher polls the length of each subscriber's queue, and waits while that is long.
#ifndef GR_PMSTSK_SUBSCRIBERS_H
#define GR_PMSTSK_SUBSCRIBERS_H

#include <gnuradio/block.h>

#include <map>

namespace gr::pmstsk
{

struct inbox;

// The subscribers of one output port. Only the publisher's thread may call it.
class subscribers
{
public:
    // Whether to wait for room in the transmitters downstream, also behind other message blocks.
    // A publisher that a transmitter might feed must ignore them, or it could wait for itself.
    enum class transmitters { ignore, wait };

    // Registers the port.
    subscribers(gr::block &publisher, const char *port, gr::logger_ptr logger,
                transmitters policy = transmitters::ignore);

    // Waits for room at each subscriber, and publishes a PDU. False if there were subscribers, and
    // all have ended. Throws if one that has stalled holds more than max_queue_bytes.
    bool publish(const pmt::pmt_t &pdu);
    // Publishes a report without waiting, or skips it if the subscribers are behind.
    void offer(const pmt::pmt_t &message);
    // Call before ending: a subscriber that hears of the end may quit with messages unread.
    void wait_until_read();

private:
    // A subscriber that has read nothing for a long time.
    struct stall {
        size_t unread;    // the length of its queue at the last look
        size_t bytes = 0; // published to it since it stalled
    };

    void wait_for(const inbox &in, size_t limit);

    gr::block &d_publisher;
    const pmt::pmt_t d_port;
    const gr::logger_ptr d_logger;
    const transmitters d_policy;
    std::map<std::pair<long, pmt::pmt_t>, stall> d_stalls; // by block and port
};

} // namespace gr::pmstsk

#endif
