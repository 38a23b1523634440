// SPDX-License-Identifier: GPL-3.0-or-later
// The transmitter's ports, and its hand-over of packets between threads. Senders fill the queue
// under the lock, and work() empties it through the frame_sequencer.
#include "arguments.h"
#include "flow_control.h"
#include "frame_sequencer.h"
#include "link_tags.h"
#include "messages.h"
#include "stream_ports.h"

#include <gnuradio/block_registry.h>
#include <gnuradio/pmstsk/transmitter.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <utility>

namespace gr::pmstsk
{

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const codebook &book, const transmitter_options &options)
        : gr::sync_block(stream_ports::name("transmitter", options.vector, 0, book.leds()),
                         no_ports(), stream_ports::signature(book.leds(), options.vector)),
          d_book(book), d_options(options), d_code(checked(pmstsk_fec_find, "none")),
          d_frames(make_core(book, options), book, options.lead_slots, options.tail_slots)
    {
        d_out.size_buffers(d_min_output_buffer);
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t &message) { accept(message); });
    }

    // Publishers call this, in their own threads. Taking their PDUs here leaves none in GNU Radio's
    // queue, which has no limit and outlives both this block's thread and the run.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (port != d_port)
            return transmitter::post(port, message);
        accept(message);
        wake();
    }

    outcome send(const std::vector<uint8_t> &payload, seconds timeout) override
    {
        if (payload.size() > PMSTSK_MAX_PAYLOAD)
            throw std::invalid_argument(too_long(payload.size()));
        return enqueue({{payload}, std::nullopt}, timeout);
    }

    outcome send_frame(packet_list payloads, const std::string &code,
                       const std::optional<codebook> &body, seconds timeout) override
    {
        const frame_mode mode{checked(pmstsk_fec_find, code.c_str()), body};
        frame_slots(d_book, mode, payloads); // throws if there can be no such frame
        if (body)
            allow_body(*body);
        return enqueue({std::move(payloads), mode}, timeout);
    }

    uint64_t backlog() const override
    {
        const std::lock_guard lock(d_mutex);
        return slots_left();
    }

    outcome wait_for_backlog(uint64_t slots, seconds timeout) override
    {
        std::unique_lock lock(d_mutex);
        d_room.wait_for(lock, bounded(timeout), [&] { return d_stopped || slots_left() <= slots; });
        if (d_stopped)
            return outcome::closed;
        return slots_left() <= slots ? outcome::queued : outcome::timed_out;
    }

    void finish() override
    {
        change([this] { d_finishing = true; });
        wake();
    }

    void set_drive(const drive_settings &drive) override
    {
        const pmstsk_drive settings = drive.core();
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_transmitter_set_drive, d_frames.core(), &settings);
    }

    pmstsk_drive_range drive_range() const override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_transmitter_range(d_frames.core());
    }

    size_t queued() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_queue.size();
    }

    void set_code(const std::string &name) override
    {
        d_code = checked(pmstsk_fec_find, name.c_str());
    }
    std::string code() const override { return pmstsk_fec_name(d_code); }

    void set_body(const std::optional<codebook> &body) override
    {
        if (body)
            allow_body(*body);
        change([&] { d_body = body; });
    }

    void allow_body(const codebook &body) override
    {
        change([&] { checked(pmstsk_transmitter_allow, d_frames.core(), body.core()); });
    }

    void set_bundle(int packets) override
    {
        d_bundle = in_range("bundle", packets, 1, PMSTSK_MAX_BUNDLE);
    }

    void set_sample_rate(double rate) override
    {
        if (!(rate == 0 || (rate >= 1 && std::isfinite(rate))))
            throw std::invalid_argument(
                fmt::format("sample_rate is {:g}; it must be at least 1, or 0 for no pace", rate));
        d_flow.set_sample_rate(rate);
    }

    int bundle() const override { return d_bundle; }
    size_t queue_frames() const override
    {
        return d_options.queue_frames ? d_options.queue_frames : default_depth;
    }
    uint64_t frames_sent() const override { return d_sent; }
    uint64_t frames_dropped() const override { return d_dropped; }

    bool start() override
    {
        d_flow.restart();
        d_drive_tags = {};
        d_is_tagged_idle = false;
        change([this] {
            if (d_runs.is_new_run(*this))
                begin_stream();
            else
                d_finishing |= d_was_finishing;
            d_stopped = d_was_finishing = false;
            d_frame_end = 0;
            d_queue.keep_left_over();
        });
        return true;
    }

    // Only the next start() can tell whether this ends the run, or is a pause for unlock().
    // All that is queued by now belongs to this run, also if it is called a second time.
    bool stop() override
    {
        change([this] {
            d_stopped = true;
            d_queue.end_run();
            d_was_finishing |= std::exchange(d_finishing, false);
        });
        return true;
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        // The notice that the source is done can overtake PDUs that came through _post().
        if (finished()) {
            while (const auto message = delete_head_nowait(d_port))
                accept(message);
            change([this] { d_finishing = true; });
        }

        room = d_flow.take(*this, room);
        std::unique_lock lock(d_mutex);
        if (playout_queue *window = d_flow.window(); window && d_options.idle)
            wait_for_window(*window, lock);
        else
            d_window_end = HUGE_VAL;
        if (d_overflowed)
            return WORK_DONE;
        int written = 0;
        while (written < room && (d_frames.is_busy() || load_next(written))) {
            tag_changes(written);
            const int piece = d_out.piece(room - written);
            written += d_out.write(outputs, written, piece, [&](float *const *leds) {
                return pmstsk_transmitter_emit(d_frames.core(), leds, piece);
            });
            if (d_frames.is_in_frame())
                d_frame_end = nitems_written(0) + written;
        }
        d_room.notify_all();
        return written == 0 && d_frames.has_ended() ? WORK_DONE : written;
    }

private:
    static constexpr size_t default_depth = 256; // packets queued before a sender waits

    static frame_sequencer::core_ptr make_core(const codebook &book,
                                               const transmitter_options &options)
    {
        const pmstsk_drive drive = options.drive.core();
        frame_sequencer::core_ptr core(
            checked(pmstsk_transmitter_create, book.core(), options.samples_per_slot, &drive));
        checked(pmstsk_transmitter_set_cell, core.get(), options.cell);
        return core;
    }

    // Discards what the last run left, but keeps what send() has queued since.
    void begin_stream()
    {
        d_queue.discard_left_over();
        discard_messages(*this, system_port()); // old notices that a source is done
        d_frames.restart();
        d_overflowed = false;
    }

    // Waits while there is only idle light to write, and the sinks' latency window is full.
    void wait_for_window(playout_queue &window, std::unique_lock<std::mutex> &lock)
    {
        for (bool has_waited = false;; has_waited = true) {
            const double room = window.room(has_waited);
            d_window_end = double(nitems_written(0)) + room;
            if (room >= 1 || d_frames.is_busy() || !d_queue.empty() ||
                !d_frames.is_between_lead_and_tail() || d_finishing)
                return;
            d_room.notify_all();
            lock.unlock();
            nap(seconds(window.poll_seconds()));
            lock.lock();
        }
    }

    uint64_t slots_left() const
    {
        uint64_t samples = d_frames.frame_backlog();
        samples += uint64_t(std::max(double(d_frame_end) - d_window_end, 0.0));
        return (samples + d_options.samples_per_slot - 1) / d_options.samples_per_slot +
               d_queue.slots(d_book, {d_code, d_body});
    }

    static seconds bounded(seconds timeout)
    {
        return std::min<seconds>(timeout, std::chrono::hours(24 * 365));
    }

    outcome enqueue(packet_queue::entry next, seconds timeout)
    {
        {
            std::unique_lock lock(d_mutex);
            const bool was_stopped = d_stopped;
            d_room.wait_for(lock, bounded(timeout),
                            [this] { return !full() || d_finishing || d_stopped; });
            if (d_finishing || (d_stopped && (!was_stopped || full())))
                return outcome::closed;
            if (full())
                return outcome::timed_out;
            d_queue.push(std::move(next));
        }
        wake();
        return outcome::queued;
    }

    static std::string too_long(size_t length)
    {
        return "the payload has " + std::to_string(length) + " bytes; a frame holds at most " +
               std::to_string(PMSTSK_MAX_PAYLOAD);
    }

    template <typename Change>
    void change(Change change_state)
    {
        const std::lock_guard lock(d_mutex);
        change_state();
        d_room.notify_all();
    }

    // Has the scheduler call work() again, as a message would.
    void wake() { global_block_registry.notify_blk(symbol_name()); }

    bool full() const { return d_queue.size_of_run() >= queue_frames(); }

    void drop(const std::string &reason)
    {
        const uint64_t count = ++d_dropped;
        if ((count & (count - 1)) == 0) // at 1, 2, 4 and so on, lest the log be flooded
            d_logger->warn("dropped a PDU ({} so far): {}", count, reason);
    }

    void report_overflow()
    {
        d_logger->error("stopped: {} MiB of PDUs are waiting, which is the limit. Their source is "
                        "faster than the link. Feed a byte stream through the packetizer, which "
                        "waits, or set queue_frames to drop the excess",
                        max_queue_mib);
        drop("the queue has overflowed");
        if (d_options.on_overflow)
            d_options.on_overflow(*this);
    }

    void accept(const pmt::pmt_t &message)
    {
        if (!is_byte_pdu(message))
            return drop("it is not a pair of metadata and a vector of bytes");
        const size_t length = pmt::length(pmt::cdr(message));
        if (length > PMSTSK_MAX_PAYLOAD)
            return drop(too_long(length));
        std::unique_lock lock(d_mutex);
        if (d_frames.has_begun_tail())
            return drop("the transmitter has finished");
        if (!d_options.queue_frames && d_queue.bytes() > max_queue_bytes &&
            !std::exchange(d_overflowed, true)) {
            lock.unlock();
            return report_overflow();
        }
        if (d_overflowed)
            return drop("the queue has overflowed");
        if (d_options.queue_frames && full())
            return drop("the queue is full. Raise queue_frames (now " +
                        std::to_string(d_options.queue_frames) +
                        ") to hold the largest burst, or slow the source. Only send() and one "
                        "packetizer wait for room, the latter if each PDU of its own stays one "
                        "message all the way here");
        // A PDU that comes after stop() is from a source that has not stopped yet.
        const bool is_of_last_run = d_stopped && d_queue.size_of_run() == 0;
        d_queue.push({{pdu_bytes(message)}, std::nullopt});
        if (is_of_last_run)
            d_queue.end_run();
    }

    // Loads what begins `written` samples into this call of work(). False if there is nothing.
    bool load_next(int written)
    {
        using filler = frame_sequencer::filler;
        filler otherwise = filler::nothing;
        if (d_finishing && empty_p(d_port))
            otherwise = filler::tail;
        else if (d_options.idle &&
                 (written == 0 || double(nitems_written(0) + written) < d_window_end))
            otherwise = filler::idle_light;
        if (!d_frames.load_next(d_queue, {d_code, d_body}, d_bundle, otherwise))
            return false;
        d_sent = d_frames.packets();
        for (int port = 0; d_frames.is_in_frame() && port < d_out.ports(); port++)
            add_item_tag(port, nitems_written(port) + written, tag_keys().frame,
                         pmt::from_long(d_frames.sequence()));
        return true;
    }

    // Tags a change of the drive, and each end of a gap between frames.
    void tag_changes(int written)
    {
        d_drive_tags.update(*this, pmstsk_transmitter_range(d_frames.core()), written,
                            d_options.samples_per_slot);
        const bool is_idle = d_frames.is_in_gap();
        if (std::exchange(d_is_tagged_idle, is_idle) != is_idle)
            for (int port = 0; port < d_out.ports(); port++)
                tag_output(*this, port, written, tag_keys().idle, pmt::from_bool(is_idle));
    }

    const codebook d_book;
    const transmitter_options d_options;
    stream_ports d_out{d_book.leds(), d_options.vector};
    const pmt::pmt_t d_port = pmt::mp("pdus");
    std::atomic<const pmstsk_fec *> d_code;
    std::atomic<uint64_t> d_sent = 0, d_dropped = 0;
    std::atomic<int> d_bundle = 1;
    run_watch d_runs;
    flow_control d_flow;
    drive_tagger d_drive_tags;
    bool d_is_tagged_idle = false; // what the latest idle tag said

    mutable std::mutex d_mutex; // guards all that follows
    std::condition_variable d_room;
    packet_queue d_queue;
    frame_sequencer d_frames;
    uint64_t d_frame_end = 0;       // the offset after the last sample of a frame that was written
    double d_window_end = HUGE_VAL; // the offset up to which the sinks want samples
    std::optional<codebook> d_body;
    bool d_finishing = false, d_was_finishing = false, d_stopped = false, d_overflowed = false;
};

transmitter::sptr transmitter::make(const codebook &book, const transmitter_options &options)
{
    if (options.queue_frames == 1)
        throw std::invalid_argument("queue_frames is 1; it must be at least 2");
    return gnuradio::make_block_sptr<transmitter_impl>(book, options);
}

} // namespace gr::pmstsk
