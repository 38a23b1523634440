// SPDX-License-Identifier: GPL-3.0-or-later
#include "subscribers.h"

#include "streams.h"

#include <gnuradio/block_registry.h>

#include <utility>

namespace gr::pmstsk
{

namespace
{

constexpr size_t most_unread = 64;

// Finds them as message_port_pub() does.
std::vector<inbox> inboxes_of(gr::block &publisher, const pmt::pmt_t &port)
{
    std::vector<inbox> all;
    for (auto list = publisher.message_subscribers(port); pmt::is_pair(list); list = pmt::cdr(list))
        if (auto block = cast_to_block_sptr(global_block_registry.block_lookup(pmt::caar(list))))
            all.push_back({std::move(block), pmt::cdar(list)});
    return all;
}

// Each block on the way may also have one PDU in hand, which no queue shows.
bool might_overflow(const std::vector<inbox> &route)
{
    // Upstream first, so that a PDU that moves on is counted twice rather than overlooked.
    size_t waiting = 0;
    for (const auto &hop : route) {
        if (hop.closed())
            return false;
        waiting += hop.unread();
    }
    const transmitter &end = *route.back().as_transmitter();
    waiting += end.queued();
    return waiting > 0 && waiting + route.size() >= end.queue_frames();
}

// Others may fill the same inbox, so two looks far apart cannot show that nothing was read.
bool is_seen_to_read(const inbox &in)
{
    using namespace std::chrono_literals;
    for (size_t look = 0, before = in.unread(); look < 250; look++) {
        nap(2ms);
        const size_t unread = in.unread();
        if (unread == 0 || unread < std::exchange(before, unread))
            return true;
    }
    return false;
}

} // namespace

const transmitter *inbox::as_transmitter() const
{
    return dynamic_cast<const transmitter *>(block.get());
}

// A transmitter goes on after one of its sources has finished.
bool inbox::closed() const
{
    return has_ended(*block) || (block->finished() && !as_transmitter());
}

subscribers::subscribers(gr::block &publisher, const char *port, gr::logger_ptr logger,
                         reach how_far)
    : d_publisher(publisher), d_port(pmt::mp(port)), d_logger(std::move(logger)), d_reach(how_far)
{
    publisher.message_port_register_out(d_port);
}

void subscribers::stop()
{
    d_readers.clear();
    d_list = nullptr;
}

std::vector<subscribers::reader> &subscribers::readers()
{
    const pmt::pmt_t list = d_publisher.message_subscribers(d_port);
    if (std::exchange(d_list, list) == list)
        return d_readers;
    d_readers.clear();
    for (const auto &in : inboxes_of(d_publisher, d_port)) {
        reader found{in, {}};
        route first{in};
        find_routes(first, found.routes);
        d_readers.push_back(std::move(found));
    }
    return d_readers;
}

void subscribers::find_routes(route &so_far, std::vector<route> &found) const
{
    if (so_far.back().as_transmitter())
        return found.push_back(so_far);
    if (d_reach == reach::direct)
        return;
    const gr::block_sptr last = so_far.back().block;
    const pmt::pmt_t ports = last->message_ports_out();
    for (size_t index = 0; index < pmt::length(ports); index++) {
        for (const auto &next : inboxes_of(*last, pmt::vector_ref(ports, index))) {
            if (std::any_of(so_far.begin(), so_far.end(),
                            [&next](const inbox &hop) { return hop.block == next.block; }))
                continue;
            so_far.push_back(next);
            find_routes(so_far, found);
            so_far.pop_back();
        }
    }
}

bool subscribers::is_full(const reader &each)
{
    return (!each.in.as_transmitter() && each.in.unread() >= most_unread) ||
           std::any_of(each.routes.begin(), each.routes.end(), might_overflow);
}

// A reader that has long read nothing may be dead, or only slow. GNU Radio keeps every message
// for a port with a handler, and delivers them before it ends the block: not waiting for such a
// reader is right in both cases. Any other would lose messages, and so is only named.
bool subscribers::give_up_on(reader &each)
{
    const auto now = clock::now();
    const size_t unread = each.in.unread();
    if (unread == 0 || each.unread == 0 || unread < each.unread) {
        if (std::exchange(each.warned_at, 0))
            each.patience = 4 * (now - each.last_read);
        each.last_read = now;
    }
    each.unread = unread;
    if (now - each.last_read < each.patience || each.in.as_transmitter())
        return false;
    if (each.warned_at == 0 && is_seen_to_read(each.in)) {
        each.last_read = clock::now();
        return false;
    }

    const bool may_pile_up = each.routes.empty() && !each.in.block->empty_handled_p(each.in.port);
    if (each.warned_at == 0 || unread >= std::max<size_t>(4 * each.warned_at, 4096)) {
        each.warned_at = unread;
        d_logger->warn(
            "block {} has read nothing from the port '{}' for {} s, and has {} messages "
            "unread. If it raised an exception (see above), it is dead. {}",
            each.in.block->alias(), pmt::symbol_to_string(d_port),
            std::chrono::duration_cast<std::chrono::seconds>(now - each.last_read).count(), unread,
            may_pile_up ? "Going on without it; its messages wait in memory."
                        : "Still waiting for it, so that nothing is lost.");
    }
    return may_pile_up;
}

template <typename Condition>
void subscribers::wait_while(reader &each, Condition behind)
{
    using namespace std::chrono_literals;
    const auto began = clock::now();
    while (!each.in.closed() && !give_up_on(each) && behind())
        nap(std::clamp<clock::duration>((clock::now() - began) / 8, 200us, 10ms));
}

bool subscribers::publish(const pmt::pmt_t &message)
{
    for (auto &each : readers())
        wait_while(each, [&each] { return is_full(each); });
    // Only after all the waits, so that one which is interrupted leaves no reader a second copy.
    bool wanted = d_readers.empty();
    for (auto &each : d_readers) {
        if (!each.in.closed()) {
            each.in.block->post(each.in.port, message);
            each.unread++;
            wanted = true;
        }
    }
    return wanted;
}

void subscribers::offer(const pmt::pmt_t &message)
{
    for (const auto &each : readers())
        if (!each.in.closed() && !is_full(each))
            each.in.block->post(each.in.port, message);
}

void subscribers::wait_until_read()
{
    for (auto &each : readers())
        wait_while(each, [&each] { return each.in.unread() > 0; });
}

} // namespace gr::pmstsk
