// SPDX-License-Identifier: GPL-3.0-or-later
// Holds a source to real time. A throttle behind it would do so too, but by keeping the buffer
// between them full, and all that is in there is delay.
#ifndef GR_PMSTSK_SAMPLE_PACE_H
#define GR_PMSTSK_SAMPLE_PACE_H

#include "waiting.h"

#include <algorithm>
#include <atomic>
#include <cmath>

namespace gr::pmstsk
{

class sample_pace
{
public:
    // Any thread may call this one. 0 turns the pace off.
    void set_rate(double rate) { d_rate = rate; }

    bool is_on() const { return d_rate != 0; }

    void restart() { d_written = host_time(); }

    // Waits until some samples are due, and returns how many, at most `room`.
    int take(int room)
    {
        const double rate = d_rate;
        if (rate == 0)
            return room;
        const double least = std::max(least_wait, 1 / rate);
        d_written = std::max(d_written, host_time() - least - longest_lag);
        if (const double early = d_written + least - host_time(); early > 0)
            nap(seconds(early));
        const double due = std::floor((host_time() - d_written) * rate);
        const int count = int(std::clamp(due, 1.0, double(room)));
        d_written += count / rate;
        return count;
    }

private:
    // In seconds. A source that falls behind catches up on at most `longest_lag`.
    static constexpr double least_wait = 0.5e-3, longest_lag = 0.05;

    std::atomic<double> d_rate = 0;
    double d_written = 0; // the host's time up to which samples have been taken
};

} // namespace gr::pmstsk

#endif
