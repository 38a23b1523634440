// SPDX-License-Identifier: GPL-3.0-or-later
// A device's clock, which takes a round trip to read. Between readings, the host's clock and an
// offset stand in. Each reading bounds that offset from both sides, as in Cristian's algorithm, and
// the estimate moves only as far as those bounds demand. A slow round trip therefore adds no error.
#ifndef GR_PMSTSK_DEVICE_CLOCK_H
#define GR_PMSTSK_DEVICE_CLOCK_H

#include "waiting.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <future>
#include <utility>

namespace gr::pmstsk
{

class device_clock
{
public:
    // `read` gives the device's time in seconds. Two threads may call it at once.
    explicit device_clock(std::function<double()> read) : d_read(std::move(read)) {}

    double estimate() const { return host_time() + d_offset; }

    // Waits for the device's answer.
    double read()
    {
        const reading fresh = ask();
        adopt(fresh);
        return fresh.time;
    }

    // Call this often to follow the clock's drift. It reads in the background, and never waits.
    void follow()
    {
        if (!d_pending.valid()) {
            if (host_time() > d_latest.after + reading_interval)
                d_pending = std::async(std::launch::async, [this] { return ask(); });
        } else if (d_pending.wait_for(seconds(0)) == std::future_status::ready) {
            adopt(d_pending.get());
        }
    }

    // Waits for a reading that is under way, and discards it.
    void settle() { d_pending = {}; }

    // Whether a reading since the last call found that the clock had been set back.
    bool was_set_back() { return std::exchange(d_was_set_back, false); }

private:
    static constexpr double reading_interval = 0.5; // seconds
    static constexpr int most_attempts = 4;

    struct reading {
        double before, time, after; // `time` is the device's, and the others are the host's
    };

    reading ask() const
    {
        for (int attempt = 1;; attempt++) {
            try {
                return {host_time(), d_read(), host_time()}; // braces evaluate from left to right
            } catch (const std::exception &) {               // UHD does not repeat a lost request
                if (attempt == most_attempts)
                    throw std::runtime_error(
                        "the USRP does not answer; check its power and Ethernet cable");
            }
        }
    }

    void adopt(const reading &fresh)
    {
        if (fresh.before < d_latest.after) // another has overtaken it
            return;
        d_was_set_back |= fresh.time < d_latest.time;
        d_offset = std::clamp(d_offset, fresh.time - fresh.after, fresh.time - fresh.before);
        d_latest = fresh;
    }

    const std::function<double()> d_read;
    double d_offset = HUGE_VAL; // the device's time less the host's
    reading d_latest{0, -HUGE_VAL, 0};
    bool d_was_set_back = false;
    std::future<reading> d_pending;
};

} // namespace gr::pmstsk

#endif
