// SPDX-License-Identifier: GPL-3.0-or-later
// The host's clock, and waits that end when the flowgraph is stopped.
#ifndef GR_PMSTSK_WAITING_H
#define GR_PMSTSK_WAITING_H

#include <boost/thread/thread.hpp>

#include <poll.h>

#include <chrono>

namespace gr::pmstsk
{

using seconds = std::chrono::duration<double>;

// The host's monotonic clock, in seconds.
inline double host_time()
{
    return seconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Sleeps. Stopping the flowgraph interrupts this.
inline void nap(seconds time)
{
    boost::this_thread::sleep(boost::posix_time::microseconds(long(time.count() * 1e6)));
}

// Waits until a file descriptor has one of these poll() events. Stopping the flowgraph interrupts
// this.
inline void wait_for_descriptor(int descriptor, short events)
{
    constexpr int poll_milliseconds = 50;
    pollfd wanted{descriptor, events, 0};
    while (::poll(&wanted, 1, poll_milliseconds) < 1)
        boost::this_thread::interruption_point();
}

} // namespace gr::pmstsk

#endif
