// SPDX-License-Identifier: GPL-3.0-or-later
// Back-pressure for messages. GNU Radio has none: a slow reader's queue grows, or drops.
//
// Nor does it tell a publisher that a message was read, or that a reader's thread has died. So a
// publisher that has to wait looks at the reader's queue from time to time, and judges by that.
#ifndef GR_PMSTSK_SUBSCRIBERS_H
#define GR_PMSTSK_SUBSCRIBERS_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/transmitter.h>

#include <chrono>
#include <vector>

namespace gr::pmstsk
{

// A block's message input.
struct inbox {
    gr::block_sptr block;
    pmt::pmt_t port;

    size_t unread() const { return block->nmsgs(port); }
    // Null for any other block.
    const transmitter *as_transmitter() const;
    // Whether it has ended, and so will never read again.
    bool closed() const;
};

// The readers of one output port. Only the publisher's thread may call it.
class subscribers
{
public:
    // `through` also waits for transmitters that lie behind other message blocks. It is for a
    // publisher that no transmitter feeds, since one that is fed might wait for itself.
    enum class reach { direct, through };

    // Registers the port.
    subscribers(gr::block &publisher, const char *port, gr::logger_ptr logger,
                reach how_far = reach::direct);

    // Call it from the publisher's own stop(): the wiring may change, and the readers may go.
    void stop();

    // Waits for room at each reader. False if there were some, and all have ended.
    bool publish(const pmt::pmt_t &message);
    // Skips the readers that are behind.
    void offer(const pmt::pmt_t &message);
    // Call before ending: a reader that hears of the end may quit with messages unread.
    void wait_until_read();

private:
    using clock = std::chrono::steady_clock;
    using route = std::vector<inbox>; // from a reader to a transmitter, both included

    struct reader {
        inbox in;
        std::vector<route> routes;
        size_t unread = 0; // at the last look
        clock::time_point last_read = clock::now();
        clock::duration patience = std::chrono::seconds(2);
        size_t warned_at = 0; // the unread messages at the latest warning; 0 while it reads
    };

    std::vector<reader> &readers();
    void find_routes(route &so_far, std::vector<route> &found) const;
    static bool is_full(const reader &each);
    bool give_up_on(reader &each);
    template <typename Condition>
    void wait_while(reader &each, Condition behind);

    gr::block &d_publisher;
    const pmt::pmt_t d_port;
    const gr::logger_ptr d_logger;
    const reach d_reach;
    pmt::pmt_t d_list; // GNU Radio's, from which d_readers was made
    std::vector<reader> d_readers;
};

} // namespace gr::pmstsk

#endif
