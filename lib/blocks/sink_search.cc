// SPDX-License-Identifier: GPL-3.0-or-later
#include "sink_search.h"
#include "streams.h"

#include <gnuradio/blocks/throttle.h>
#include <gnuradio/pmstsk/latency.h>
#include <spdlog/fmt/fmt.h>

#include <map>
#include <mutex>
#include <optional>

namespace gr::pmstsk
{

namespace
{

// Most drivers are GNU Radio's own blocks, which have no place for a window.
class window_table
{
public:
    void set(const gr::basic_block_sptr &driver, const latency_window &window)
    {
        const std::lock_guard lock(d_mutex);
        for (auto entry = d_windows.begin(); entry != d_windows.end();)
            entry = entry->first.expired() ? d_windows.erase(entry) : std::next(entry);
        d_windows[driver] = window;
    }

    std::optional<latency_window> find(const gr::basic_block_sptr &block)
    {
        const std::lock_guard lock(d_mutex);
        const auto entry = d_windows.find(block);
        return entry == d_windows.end() ? std::nullopt : std::optional(entry->second);
    }

private:
    std::mutex d_mutex;
    std::map<std::weak_ptr<gr::basic_block>, latency_window, std::owner_less<>> d_windows;
};

window_table &latency_windows()
{
    static window_table table;
    return table;
}

class sink_search
{
public:
    downstream_sinks found;

    // Adds the buffers from block number `number` to the drivers. Returns the items a second at the
    // block's outputs, or 0 if they lead to no driver.
    double follow(const gr::block &block, size_t number)
    {
        double rate = 0;
        for (const stream_reader &reader : readers_of(block)) {
            const visit next = enter(reader.block);
            if (!(next.rate > 0 && std::isfinite(next.rate)))
                continue;
            const double batch = reader.block->output_multiple() / reader.block->relative_rate();
            found.queue.add({number, next.number, reader.items,
                             int(std::ceil(batch) + reader.block->history() - 1), next.rate,
                             next.window});
            rate = std::max(rate, next.rate);
        }
        return rate;
    }

private:
    // A throttle catches up after a delay, so a short window loses nothing.
    static constexpr double throttle_window = 0.01;

    struct visit {
        size_t number;
        double rate = 0, window = 0; // the rate is that of the block's inputs
    };

    visit enter(const gr::block_sptr &block)
    {
        const auto [entry, is_new] = d_visits.try_emplace(block, visit{d_visits.size() + 1});
        visit &own = entry->second;
        if (!is_new)
            return own;
        if (const auto window = latency_windows().find(block)) {
            own.rate = window->rate;
            own.window = window->seconds;
            found.has_clock |= window->has_clock;
        } else if (block->relative_rate() > 0) {
            own.rate = follow(*block, own.number) / block->relative_rate();
        }
        if (const auto throttle = std::dynamic_pointer_cast<gr::blocks::throttle>(block);
            throttle && own.rate == 0) {
            own.rate = throttle->sample_rate();
            own.window = throttle_window;
        }
        return own;
    }

    std::map<gr::block_sptr, visit> d_visits;
};

} // namespace

void set_latency_window(const gr::block_sptr &driver, const latency_window &window)
{
    if (!driver)
        throw std::invalid_argument("the driver must be one block, not a hierarchy of blocks");
    if (!(window.rate > 0 && window.seconds > 0 && std::isfinite(window.rate * window.seconds)))
        throw std::invalid_argument(fmt::format(
            "the latency window is {:g} s at {:g} items a second; both must be finite and above 0",
            window.seconds, window.rate));
    latency_windows().set(driver, window);
    // Items leave a buffer only when work() returns, so a long call would hide what it has played.
    if (window.has_clock) {
        const double batch = driver->output_multiple();
        const double most = std::min(window.rate * window.seconds / 2, 1e9);
        driver->set_max_noutput_items(int(batch * std::max(std::floor(most / batch), 1.0)));
    }
}

downstream_sinks find_sinks(const gr::block &source)
{
    sink_search search;
    search.follow(source, 0);
    return std::move(search.found);
}

} // namespace gr::pmstsk
