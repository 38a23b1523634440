// SPDX-License-Identifier: GPL-3.0-or-later
#include "subscribers.h"

#include "messages.h"
#include "streams.h"
#include "waiting.h"

#include <gnuradio/block_registry.h>
#include <gnuradio/pmstsk/transmitter.h>

#include <utility>

namespace gr::pmstsk
{

// A block's message input.
struct inbox {
    gr::block_sptr block;
    pmt::pmt_t port;

    auto key() const { return std::pair(block->unique_id(), port); }
    size_t unread() const { return block->nmsgs(port); }
    // Null for any other block.
    const transmitter *as_transmitter() const { return dynamic_cast<transmitter *>(block.get()); }
    // Whether it will never read again. A transmitter goes on after one of its sources has ended.
    bool closed() const { return has_ended(*block) || (block->finished() && !as_transmitter()); }
};

namespace
{

using namespace std::chrono_literals;
using clock = std::chrono::steady_clock;

constexpr size_t max_unread = 64, max_unread_reports = 8192;
constexpr size_t metadata_bytes = 2048; // roughly what a PDU takes beyond its payload
constexpr auto stall_time = 2s;

// Finds them as message_port_pub() does.
std::vector<inbox> inboxes_of(gr::block &publisher, const pmt::pmt_t &port)
{
    std::vector<inbox> all;
    for (auto list = publisher.message_subscribers(port); pmt::is_pair(list); list = pmt::cdr(list))
        if (auto block = cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(list))))
            all.push_back({std::move(block), pmt::cdar(list)});
    return all;
}

// Whether one more PDU might overfill a transmitter at or behind this inbox. `route` holds the
// blocks on the way here, and `waiting` counts the PDUs in their queues. Each may also have one in
// hand. Queues are read upstream first, so that a PDU that moves on is never overlooked.
bool fills_transmitter(const inbox &in, std::vector<gr::block_sptr> route = {}, size_t waiting = 0)
{
    if (in.closed() || std::count(route.begin(), route.end(), in.block))
        return false;
    route.push_back(in.block);
    waiting += in.unread();
    if (const transmitter *end = in.as_transmitter()) {
        waiting += end->queued();
        return waiting > 0 && waiting + route.size() >= end->queue_frames();
    }
    const pmt::pmt_t ports = in.block->message_ports_out();
    for (size_t index = 0; index < pmt::length(ports); index++)
        for (const auto &next : inboxes_of(*in.block, pmt::vector_ref(ports, index)))
            if (fills_transmitter(next, route, waiting))
                return true;
    return false;
}

// Polls less often as a wait gets longer.
void back_off(clock::time_point began)
{
    nap(std::clamp<clock::duration>((clock::now() - began) / 8, 200us, 10ms));
}

} // namespace

subscribers::subscribers(gr::block &publisher, const char *port, gr::logger_ptr logger,
                         transmitters policy)
    : d_publisher(publisher), d_port(pmt::mp(port)), d_logger(std::move(logger)), d_policy(policy)
{
    publisher.message_port_register_out(d_port);
}

// Waits while the inbox holds `limit` messages or more. A subscriber that stalls may be dead, or
// only slow. GNU Radio keeps every message for a port with a handler, so it is safe to go on
// without such a subscriber. Any other would lose messages, and so the wait for it continues.
void subscribers::wait_for(const inbox &in, size_t limit)
{
    const auto began = clock::now();
    auto last_read = began;
    for (size_t before = 0; !in.closed(); back_off(began)) {
        const size_t unread = in.unread();
        if (const auto known = d_stalls.find(in.key()); known != d_stalls.end())
            if (unread < std::exchange(known->second.unread, unread) || unread == 0)
                d_stalls.erase(known);
        if (unread < limit)
            return;
        if (unread < std::exchange(before, unread))
            last_read = clock::now();
        const bool has_handler = !in.block->empty_handled_p(in.port);
        if (clock::now() - last_read > stall_time && d_stalls.insert({in.key(), {unread}}).second)
            d_logger->warn("block {} has read nothing from the port '{}' for {} s, and has {} "
                           "messages unread. If it raised an exception (see above), it is dead. {}",
                           in.block->alias(), pmt::symbol_to_string(d_port), stall_time.count(),
                           unread,
                           has_handler ? "Going on without it; its messages wait in memory."
                                       : "Still waiting for it, so that nothing is lost.");
        if (has_handler && d_stalls.count(in.key()))
            return;
    }
}

bool subscribers::publish(const pmt::pmt_t &pdu)
{
    const auto all = inboxes_of(d_publisher, d_port);
    bool wanted = all.empty();
    for (const auto &in : all) {
        wait_for(in, max_unread);
        for (const auto began = clock::now();
             d_policy == transmitters::wait && fills_transmitter(in); back_off(began))
            wait_for(in, 1); // names a block on the way that has died
        wanted |= !in.closed();
        if (has_ended(*in.block)) // nothing else would free its messages
            in.block->delete_head_nowait(in.port);
        else if (const auto known = d_stalls.find(in.key()); known != d_stalls.end())
            if ((known->second.bytes += pmt::length(pmt::cdr(pdu)) + metadata_bytes) >
                max_queue_bytes)
                throw std::runtime_error(
                    "block " + in.block->alias() + " has left " + std::to_string(max_queue_mib) +
                    " MiB of PDUs unread, which is the limit. Mend its message handler, or "
                    "disconnect it");
    }
    if (wanted)
        d_publisher.message_port_pub(d_port, pdu);
    return wanted;
}

void subscribers::offer(const pmt::pmt_t &message)
{
    bool wanted = false;
    for (const auto &in : inboxes_of(d_publisher, d_port)) {
        if (in.unread() >= max_unread_reports)
            return;
        wanted |= !in.closed() && in.unread() < max_unread;
    }
    if (wanted)
        d_publisher.message_port_pub(d_port, message);
}

void subscribers::wait_until_read()
{
    for (const auto &in : inboxes_of(d_publisher, d_port))
        wait_for(in, 1);
}

} // namespace gr::pmstsk
