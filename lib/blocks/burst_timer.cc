// SPDX-License-Identifier: GPL-3.0-or-later
#include "device_clock.h"
#include "messages.h"
#include "streams.h"
#include "waiting.h"

#include <gnuradio/pmstsk/burst_timer.h>

#include <atomic>
#include <cmath>
#include <deque>
#include <future>
#include <mutex>

namespace gr::pmstsk
{

class burst_timer_impl : public burst_timer
{
public:
    burst_timer_impl(std::function<double()> device_time, double rate, int streams,
                     std::function<void(const gr::block &)> on_stall)
        : gr::sync_block("burst_timer", gr::io_signature::make(1, 1, sizeof(gr_complex)),
                         gr::io_signature::make(1, 1, sizeof(gr_complex))),
          d_clock(std::move(device_time)), d_rate(rate), d_on_stall(std::move(on_stall)),
          d_reported(streams)
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t &report) { take_report(report); });
    }

    // gr-uhd's sink reports from a thread that runs until the sink is destroyed. That thread aborts
    // the process if it finds that a subscriber has gone, so the subscription must end first.
    ~burst_timer_impl() override
    {
        const pmt::pmt_t port = pmt::mp("async_msgs");
        if (const auto sink = d_sink.lock(); sink && sink->has_msg_port(port))
            sink->message_port_unsub(port, pmt::cons(alias_pmt(), d_port));
    }

    bool start() override
    {
        d_sink = block_after(*this, 0);
        discard_messages(*this, d_port);
        const std::lock_guard lock(d_mutex);
        d_account = {};
        d_bursts.clear();
        d_written = 0;
        std::fill(d_reported.begin(), d_reported.end(), 0);
        d_burst_has_ended = true;
        d_running = {};
        d_watch = std::async(std::launch::async,
                             [this, stopped = d_running.get_future()] { watch_sink(stopped); });
        return true;
    }

    bool stop() override
    {
        if (has_ended(*this))
            outlast_sink();
        d_running = {};
        d_watch = {};
        d_clock.settle();
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    try {
        if (d_burst_has_ended) {
            start_burst();
        } else if (is_late()) {
            // The end of a burst needs a sample to carry its tag. That sample is lost.
            count = 1;
            end_burst();
        }
        count = wait_for_room(count);
        std::copy_n(static_cast<const gr_complex *>(inputs[0]), count,
                    static_cast<gr_complex *>(outputs[0]));
        d_due += count / d_rate;
        d_last_call = host_time();
        const std::lock_guard lock(d_mutex);
        d_written += count;
        return count;
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

    account transmitted() override
    {
        while (const auto report = delete_head_nowait(d_port))
            take_report(report);
        const std::lock_guard lock(d_mutex);
        d_account.is_complete =
            *std::min_element(d_reported.begin(), d_reported.end()) + end_tolerance >= d_written;
        return d_account;
    }

    void set_most_ahead(double time) override
    {
        if (!(time > 0))
            throw std::invalid_argument("the time ahead of the device must be above 0");
        d_most_ahead = time;
    }

private:
    struct burst {
        double time; // the device's, at its first sample
        uint64_t first;
    };

    static constexpr double lead_time = 0.1;      // seconds from now to the start of a new burst
    static constexpr double transit_time = 0.005; // the most that samples usually take to arrive
    static constexpr uint64_t end_tolerance = 16; // samples by which a report's time may be early
    static constexpr size_t most_kept = 1024;     // bursts, and gaps

    // gr-uhd's sink retries for ever if a board has gone, and this block is then not called, since
    // its output is full. So a thread watches the sink. It counts polls and not time, which would
    // include any suspension of the process.
    void watch_sink(const std::future<void> &stopped)
    {
        constexpr int polls_per_second = 4, most_seconds = 6;
        const gr::block_sptr sink = d_sink.lock();
        uint64_t taken = 0;
        for (int polls = 0; polls < most_seconds * polls_per_second;) {
            if (stopped.wait_for(seconds(1.0 / polls_per_second)) == std::future_status::ready)
                return;
            const uint64_t before = std::exchange(taken, sink->nitems_read(0));
            polls = taken == before && taken < nitems_written(0) ? polls + 1 : 0;
        }
        d_logger->error("the USRP stopped taking samples; check its power and Ethernet cable");
        if (d_on_stall)
            d_on_stall(*this);
    }

    // Keeps up the watch while the sink has the last samples to take.
    void outlast_sink()
    try {
        const gr::block_sptr sink = d_sink.lock();
        while (!has_ended(*sink) && d_watch.wait_for(seconds(0)) != std::future_status::ready)
            nap(seconds(0.005));
    } catch (const boost::thread_interrupted &) { // the flowgraph is being stopped
    }

    // How many of `count` samples to pass on now. While the device holds its most, they go at half
    // its rate, so that a clock that stands still cannot stop the stream.
    int wait_for_room(int count)
    {
        const double most = d_most_ahead, step = most / 8;
        if (std::isinf(most))
            return count;
        d_clock.follow();
        const auto room = [&] { return most - (d_due - d_clock.estimate()); };
        const double least = std::min(step, count / d_rate);
        if (const double lack = least - room(); lack > 0)
            nap(seconds(std::min(lack, 2 * least)));
        return int(std::min(std::ceil(std::max(room(), least) * d_rate), double(count)));
    }

    bool is_late()
    {
        // A wait for room in the device's queue is shorter than the queued samples last. If the
        // device has found packets of this burst late, the usual transit time is too little.
        const double waited = host_time() - d_last_call;
        const bool was_late = d_was_late.exchange(false);
        const double least_slack = was_late ? lead_time / 4 : std::min(transit_time, waited / 2);
        const bool may_have_drifted = std::isinf(d_most_ahead) && waited > lead_time / 4;
        const bool may_be_late =
            was_late || may_have_drifted || d_due - d_clock.estimate() < least_slack;
        return (may_be_late && d_due - d_clock.read() < least_slack) || d_clock.was_set_back();
    }

    void start_burst()
    {
        d_burst_has_ended = false;
        d_due = d_clock.read() + lead_time;
        d_clock.was_set_back(); // that no longer matters
        const double whole = std::floor(d_due);
        tag_output(*this, 0, 0, pmt::mp("tx_sob"), pmt::PMT_T);
        tag_output(
            *this, 0, 0, pmt::mp("tx_time"),
            pmt::make_tuple(pmt::from_uint64(uint64_t(whole)), pmt::from_double(d_due - whole)));
        const std::lock_guard lock(d_mutex);
        if (d_bursts.size() == most_kept)
            d_bursts.pop_front();
        d_bursts.push_back({d_due, d_written});
        d_was_late = false;
    }

    void end_burst()
    {
        d_burst_has_ended = true;
        tag_output(*this, 0, 0, pmt::mp("tx_eob"), pmt::PMT_T);
        const std::lock_guard lock(d_mutex);
        d_account.restarts++;
        add_gap(d_written, d_written + 1);
    }

    // The first sample that was not yet due at this time of the device.
    uint64_t sample_at(double time) const
    {
        uint64_t end = d_written;
        for (auto each = d_bursts.rbegin(); each != d_bursts.rend(); end = each++->first)
            if (each->time <= time)
                return uint64_t(std::min(each->first + (time - each->time) * d_rate, double(end)));
        return 0;
    }

    // `end` never falls from one call to the next by more than the sample that ends a burst.
    void add_gap(uint64_t first, uint64_t end)
    {
        auto &gaps = d_account.gaps;
        for (; !gaps.empty() && (gaps.back().second >= first || gaps.size() == most_kept);
             gaps.pop_back()) {
            first = std::min(first, gaps.back().first);
            end = std::max(end, gaps.back().second);
        }
        if (first < end)
            gaps.emplace_back(first, end);
    }

    // gr-uhd sends (uhd_async_msg . {event_code: list, channel, time_spec: (whole . fraction)}).
    void take_report(const pmt::pmt_t &report)
    {
        const pmt::pmt_t fields = pmt::cdr(report), stamp = field(fields, "time_spec");
        const auto says = [events = field(fields, "event_code")](const char *event) {
            return pmt::list_has(events, pmt::mp(event));
        };
        const double time = pmt::is_pair(stamp)
                                ? pmt::to_double(pmt::car(stamp)) + pmt::to_double(pmt::cdr(stamp))
                                : -HUGE_VAL;
        const std::lock_guard lock(d_mutex);
        uint64_t &reported = d_reported.at(pmt::to_uint64(field(fields, "channel")));
        const bool late = says("time_error");
        const bool dry = says("underflow") || says("underflow_in_packet");
        const bool lost = says("seq_error") || says("seq_error_in_burst");
        d_account.late_packets += late;
        d_account.underflows += dry;
        d_account.sequence_errors += lost;
        // A late packet was due at some time since the stream last stopped, not at `time`.
        const uint64_t first = late ? reported : sample_at(time);
        if (late || dry || lost)
            add_gap(first, d_written);
        if (late && !d_bursts.empty() && time >= d_bursts.back().time)
            d_was_late = true;
        reported = std::max(reported, first);
    }

    device_clock d_clock;
    const double d_rate;
    const std::function<void(const gr::block &)> d_on_stall;
    const pmt::pmt_t d_port = pmt::mp("reports");
    std::weak_ptr<gr::block> d_sink;
    std::atomic<double> d_most_ahead = HUGE_VAL;
    double d_last_call = 0; // the host's time when work() last returned
    double d_due = 0;       // the device's time at which the next sample goes out
    bool d_burst_has_ended = true;
    std::atomic<bool> d_was_late = false;

    std::mutex d_mutex; // guards the next four
    uint64_t d_written = 0;
    std::deque<burst> d_bursts;
    std::vector<uint64_t> d_reported; // for each stream, the sample at which it last stopped
    account d_account;

    // Dropping the promise wakes the watching thread, and dropping the future then waits for it.
    std::future<void> d_watch;
    std::promise<void> d_running;
};

burst_timer::sptr burst_timer::make(std::function<double()> device_time, double rate, int streams,
                                    std::function<void(const gr::block &)> on_stall)
{
    return gnuradio::make_block_sptr<burst_timer_impl>(std::move(device_time), rate, streams,
                                                       std::move(on_stall));
}

} // namespace gr::pmstsk
