// SPDX-License-Identifier: GPL-3.0-or-later
// The port "status", on which the decoder, the receiver and the synchroniser report to a monitor.
#ifndef GR_PMSTSK_STATUS_PORT_H
#define GR_PMSTSK_STATUS_PORT_H

#include "messages.h"
#include "subscribers.h"
#include "waiting.h"

#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/bound.h>

#include <algorithm>
#include <cmath>

namespace gr::pmstsk
{

// The SNR margin and its losses in a status message. A large codebook's are slow to compute, so
// they are renewed only as often as takes 1 % of the time, and for the `last` message of a stream.
class margin_fields
{
public:
    template <typename Measure>
    pmt::pmt_t add_to(const pmt::pmt_t &fields, bool last, Measure measure)
    {
        const double start = host_time();
        if (last || std::isnan(d_budget.margin_db) || start >= d_due) {
            d_budget = measure();
            d_due = start + 100 * (host_time() - start);
        }
        return make_fields({{"margin_db", pmt::from_double(d_budget.margin_db)},
                            {"crosstalk_db", pmt::from_double(d_budget.crosstalk_db)},
                            {"equaliser_db", pmt::from_double(d_budget.equaliser_db)}},
                           fields);
    }

private:
    pmstsk_margin_budget d_budget{NAN, NAN, NAN};
    double d_due = 0;
};

class status_port
{
public:
    // A block's state: its name, and a count that shows a change even if the name has come back.
    using state = std::pair<std::string_view, uint64_t>;

    // Registers the port.
    status_port(gr::block &block, const gr::logger_ptr &logger, const codebook &book,
                int photodiodes)
        : d_monitors(block, "status", logger), d_book(book), d_latest(photodiodes)
    {
    }

    // Keeps the latest samples of each input, whose range the messages give. `later` more
    // will be recorded before the next report.
    void record(const float *const *streams, size_t count, size_t later = 0)
    {
        if (later >= window)
            return;
        const size_t fresh = std::min(count, window);
        for (auto &kept : d_latest) {
            const float *end = *streams++ + count;
            if (kept.size() + fresh > 2 * window)
                kept.erase(kept.begin(), kept.end() - std::ptrdiff_t(window - fresh));
            kept.insert(kept.end(), end - fresh, end);
        }
    }

    void forget_samples() { d_latest.assign(d_latest.size(), {}); }

    // Publishes the dictionary that `describe()` gives, with the link's dimensions and the input
    // levels. It does so at each change of state, and otherwise seldom enough for a display. The
    // `last` message of a stream is never skipped, and has been read when this returns.
    template <typename Describe>
    void report(const state &now, bool last, Describe describe)
    {
        if (last)
            d_monitors.wait_until_read();
        else if (now == d_state && host_time() < d_next_time)
            return;
        d_state = now;
        d_next_time = host_time() + interval;
        d_monitors.offer(make_fields({{"photodiodes", pmt::from_long(long(d_latest.size()))},
                                      {"leds", pmt::from_long(d_book.leds())},
                                      {"slots", pmt::from_long(d_book.slots())},
                                      {"levels", levels()},
                                      {"clipped", clipped()}},
                                     describe()));
        if (last)
            d_monitors.wait_until_read();
    }

private:
    static constexpr size_t window = 1024;   // samples
    static constexpr double interval = 0.05; // seconds

    // For each input, the least and the greatest sample in the window.
    pmt::pmt_t levels() const
    {
        std::vector<float> ranges;
        for (const auto &kept : d_latest) {
            float least = NAN, greatest = NAN;
            for (size_t k = kept.size() - std::min(kept.size(), window); k < kept.size(); k++) {
                least = std::fmin(least, kept[k]);
                greatest = std::fmax(greatest, kept[k]);
            }
            ranges.insert(ranges.end(), {least, greatest});
        }
        return pmt::init_f32vector(ranges.size(), ranges);
    }

    // For each input, the share of the window that is piled up at its least or greatest value. A
    // signal with few distinct values, such as one without noise, does not count as clipped.
    pmt::pmt_t clipped() const
    {
        constexpr std::ptrdiff_t least_values = 32, least_pile = 12, pile_ratio = 3;
        const auto pile = [&](auto first, auto end) {
            const auto count = std::count(first, end, *first);
            const auto next_count = first + count == end ? 0 : std::count(first, end, first[count]);
            return count > std::max(least_pile, pile_ratio * next_count) ? count : 0;
        };
        std::vector<float> shares;
        for (const auto &kept : d_latest) {
            std::vector<float> sorted;
            std::copy_if(kept.end() - std::ptrdiff_t(std::min(kept.size(), window)), kept.end(),
                         std::back_inserter(sorted), [](float x) { return !std::isnan(x); });
            std::sort(sorted.begin(), sorted.end());
            const auto piled = sorted.empty() ? 0
                                              : pile(sorted.begin(), sorted.end()) +
                                                    pile(sorted.rbegin(), sorted.rend());
            const auto values = std::unique(sorted.begin(), sorted.end()) - sorted.begin();
            shares.push_back(values < least_values ? 0 : float(piled) / float(sorted.size()));
        }
        return pmt::init_f32vector(shares.size(), shares);
    }

    subscribers d_monitors;
    const codebook d_book;
    std::vector<std::vector<float>> d_latest;
    state d_state;
    double d_next_time = 0;
};

} // namespace gr::pmstsk

#endif
