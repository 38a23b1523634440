// SPDX-License-Identifier: GPL-3.0-or-later
// Back-pressure for messages. GNU Radio has none: a slow reader's queue grows, or drops.
#ifndef GR_PMSTSK_SUBSCRIBERS_H
#define GR_PMSTSK_SUBSCRIBERS_H

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/pmstsk/transmitter.h>

#include <boost/thread/thread.hpp>

namespace gr::pmstsk
{

class subscriber
{
public:
    explicit subscriber(const pmt::pmt_t &endpoint)
        : d_block(cast_to_block_sptr(global_block_registry.block_lookup(pmt::car(endpoint)))),
          d_transmitter(dynamic_cast<transmitter *>(d_block.get())), d_port(pmt::cdr(endpoint))
    {
    }

    // Whether it will never read again. A transmitter goes on after its source has finished.
    bool gone() const
    {
        return !d_block || !d_block->detail() || d_block->detail()->done() ||
               (!d_transmitter && d_block->finished());
    }

    size_t unread() const { return d_block->nmsgs(d_port); }

    bool full() const
    {
        // Read first, so that a message moving to the transmitter's queue is not overlooked.
        const size_t waiting = unread();
        if (d_transmitter)
            return waiting + 1 + d_transmitter->queued() >= d_transmitter->queue_frames();
        return waiting >= most_unread;
    }

    void post(const pmt::pmt_t &message) const { d_block->_post(d_port, message); }

private:
    static constexpr size_t most_unread = 64;
    gr::block_sptr d_block;
    transmitter *d_transmitter;
    pmt::pmt_t d_port;
};

inline std::vector<subscriber> subscribers_of(gr::block &block, const pmt::pmt_t &port)
{
    std::vector<subscriber> all;
    for (auto list = block.message_subscribers(port); pmt::is_pair(list); list = pmt::cdr(list))
        all.emplace_back(pmt::car(list));
    return all;
}

// Stopping the flowgraph interrupts this.
inline void wait_for_readers()
{
    boost::this_thread::sleep(boost::posix_time::microseconds(500));
}

// Waits for room at each subscriber. False if there were some, and all are gone.
inline bool publish_patiently(gr::block &block, const pmt::pmt_t &port, const pmt::pmt_t &message)
{
    const auto readers = subscribers_of(block, port);
    bool wanted = readers.empty();
    for (const auto &reader : readers) {
        while (!reader.gone() && reader.full())
            wait_for_readers();
        if (!reader.gone()) {
            reader.post(message);
            wanted = true;
        }
    }
    return wanted;
}

// Skips the subscribers that are behind.
inline void publish_if_room(gr::block &block, const pmt::pmt_t &port, const pmt::pmt_t &message)
{
    for (const auto &reader : subscribers_of(block, port))
        if (!reader.gone() && !reader.full())
            reader.post(message);
}

// Call before ending: a subscriber that hears of the end may quit with messages unread.
inline void wait_until_read(gr::block &block, const pmt::pmt_t &port)
{
    for (const auto &reader : subscribers_of(block, port))
        while (!reader.gone() && reader.unread() > 0)
            wait_for_readers();
}

} // namespace gr::pmstsk

#endif
