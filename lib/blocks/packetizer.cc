// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"
#include "messages.h"
#include "sink_input.h"
#include "subscribers.h"
#include "waiting.h"

#include <gnuradio/pmstsk/packetizer.h>
#include <pmstsk/frame.h>

#include <atomic>
#include <cmath>

namespace gr::pmstsk
{

class packetizer_impl : public packetizer
{
public:
    packetizer_impl(int frame_bytes, std::optional<seconds> flush_time)
        : gr::block("packetizer", gr::io_signature::make(1, 1, 1), no_ports()),
          d_frame_bytes(checked_length(frame_bytes)), d_flush_time(flush_time.value_or(quiet_time)),
          d_waits_for_quiet(!flush_time),
          d_readers(*this, "pdus", d_logger, subscribers::transmitters::wait), d_input(*this)
    {
        message_port_register_in(d_resume_port);
        set_msg_handler(d_resume_port, [this](const pmt::pmt_t &) { resume(); });
    }

    void set_frame_bytes(int frame_bytes) override { d_frame_bytes = checked_length(frame_bytes); }

    // unlock() calls this after it has stopped every block, and before it empties their buffers.
    bool check_topology(int, int) override
    {
        const std::string_view unread = unread_bytes(*this);
        if (!unread.empty()) {
            d_pending.insert(d_pending.end(), unread.begin() + d_input.first(), unread.end());
            consume_each(int(unread.size()));
        }
        d_input.start();
        return true;
    }

    bool start() override
    {
        if (d_runs.is_new_run(*this)) {
            d_pending.clear();
            d_published = 0;
        }
        d_oldest = host_time();
        if (!d_pending.empty())
            _post(d_resume_port, pmt::PMT_NIL);
        return true;
    }

    // While a short PDU waits for its time, the item left in the buffer keeps the calls coming.
    void forecast(int, gr_vector_int &required) override
    {
        d_input.forecast(required, will_flush());
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override
    try {
        const auto *bytes = static_cast<const uint8_t *>(inputs[0]);
        const int first = d_input.first(), end = sink_input::end(available);
        if (d_pending.empty() || (d_waits_for_quiet && first < end))
            d_oldest = host_time();
        d_pending.insert(d_pending.end(), bytes + first, bytes + end);
        return publish(d_input.advance(end), first == end);
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    static constexpr seconds quiet_time{0.5};

    static size_t checked_length(int frame_bytes)
    {
        return in_range("frame_bytes", frame_bytes, 1, PMSTSK_MAX_PAYLOAD);
    }

    // After unlock() the input is empty, and the scheduler calls work() only if more bytes come.
    // Until then, this message handler sends those that were kept.
    void resume()
    try {
        while (!d_pending.empty() && unread_bytes(*this).empty())
            if (publish(input_has_ended(*this, 1), true) == WORK_DONE)
                break;
    } catch (const std::exception &error) {
        end_on_error(d_logger, error);
    }

    // Publishes the whole PDUs, and a short one if the stream is `over` or its time has come.
    // `idle` means that no new byte has arrived.
    int publish(bool over, bool idle)
    {
        const double now = host_time();
        const seconds left = d_flush_time - seconds(now - d_oldest);
        const bool flush = over || (idle && left <= seconds(0));
        if (idle && !flush)
            nap(std::min(left, seconds(1e-3)));

        for (size_t whole = d_frame_bytes; d_pending.size() - d_published >= (flush ? 1 : whole);
             whole = d_frame_bytes) {
            const size_t length = std::min(whole, d_pending.size() - d_published);
            if (!d_readers.publish(make_pdu(d_pending.data() + d_published, length))) {
                d_logger->warn(
                    "the block that took the PDUs has ended; the rest of the stream is not sent");
                return WORK_DONE;
            }
            d_published += length;
            d_oldest = now;
        }
        d_pending.erase(d_pending.begin(), d_pending.begin() + std::ptrdiff_t(d_published));
        d_published = 0;
        if (over)
            d_readers.wait_until_read();
        return over ? WORK_DONE : 0;
    }

    bool will_flush() const { return std::isfinite(d_flush_time.count()) && !d_pending.empty(); }

    std::atomic<size_t> d_frame_bytes;
    const seconds d_flush_time;
    const bool d_waits_for_quiet; // whether each new byte starts the flush time again
    const pmt::pmt_t d_resume_port = pmt::mp("resume");
    run_watch d_runs;
    subscribers d_readers;
    sink_input d_input;
    std::vector<uint8_t> d_pending;
    double d_oldest = 0;    // the host's time at which the pending bytes' flush time began
    size_t d_published = 0; // of the pending bytes; a member, since a wait can be interrupted
};

packetizer::sptr packetizer::make(int frame_bytes, std::optional<seconds> flush_time)
{
    if (flush_time && !(flush_time->count() > 0))
        throw std::invalid_argument(
            fmt::format("flush_time is {:g}; it must be positive", flush_time->count()));
    return gnuradio::make_block_sptr<packetizer_impl>(frame_bytes, flush_time);
}

} // namespace gr::pmstsk
