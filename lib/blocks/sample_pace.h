// SPDX-License-Identifier: GPL-3.0-or-later
// Holds a source to real time. A throttle behind it would do so too, but by keeping the buffer
// between them full, and all that is in there is delay.
#ifndef GR_PMSTSK_SAMPLE_PACE_H
#define GR_PMSTSK_SAMPLE_PACE_H

#include "streams.h"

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

    void restart() { d_written = clock::now(); }

    // Waits until some samples are due, and returns how many, at most `room`.
    int take(int room)
    {
        const double rate = d_rate;
        if (rate == 0)
            return room;
        const seconds least = std::max(step, seconds(1 / rate));
        d_written = std::max(d_written, time(clock::now()) - least - longest_debt);
        if (const seconds early = d_written + least - clock::now(); early > seconds(0))
            nap(early);
        const double due = std::floor(seconds(clock::now() - d_written).count() * rate);
        const int count = int(std::clamp(due, 1.0, double(room)));
        d_written += seconds(count / rate);
        return count;
    }

private:
    using clock = std::chrono::steady_clock;
    using seconds = std::chrono::duration<double>;
    using time = std::chrono::time_point<clock, seconds>;
    static constexpr seconds step{0.5e-3}, longest_debt{0.05};

    std::atomic<double> d_rate = 0;
    time d_written; // up to when the samples have been taken
};

} // namespace gr::pmstsk

#endif
