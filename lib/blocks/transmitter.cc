// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <gnuradio/block_registry.h>
#include <gnuradio/pmstsk/transmitter.h>
#include <pmstsk/transmitter.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <mutex>

namespace gr::pmstsk
{

class transmitter_impl : public transmitter
{
public:
    using core_ptr = owned<pmstsk_transmitter, pmstsk_transmitter_destroy>;

    transmitter_impl(const codebook &book, core_ptr core, const transmitter_options &options)
        : gr::sync_block("transmitter", gr::io_signature::make(0, 0, 0), float_ports(book.leds())),
          d_book(book), d_core(std::move(core)), d_options(options),
          d_code(code_of_flag(options.fec))
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t &message) { accept(message); });
    }

    outcome send(const std::vector<uint8_t> &payload,
                 std::chrono::duration<double> timeout) override
    {
        if (payload.size() > PMSTSK_MAX_PAYLOAD)
            throw std::invalid_argument(too_long(payload.size()));
        {
            std::unique_lock lock(d_mutex);
            const std::chrono::duration<double> year = std::chrono::hours(24 * 365);
            d_room.wait_for(lock, std::min(timeout, year),
                            [this] { return !full() || d_finishing || d_stopped; });
            if (d_finishing || full())
                return d_finishing || d_stopped ? outcome::closed : outcome::timed_out;
            d_queue.push_back(payload);
        }
        wake();
        return outcome::queued;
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
        checked(pmstsk_transmitter_set_drive, d_core.get(), &settings);
    }

    pmstsk_drive_range drive_range() const override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_transmitter_range(d_core.get());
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
    void set_fec(bool fec) override { d_code = code_of_flag(fec); }
    bool fec() const override { return d_code != code_of_flag(false); }
    size_t queue_frames() const override { return d_options.queue_frames; }
    uint64_t frames_sent() const override { return d_sent; }
    uint64_t frames_dropped() const override { return d_dropped; }

    bool start() override
    {
        change([this] {
            d_stopped = false;
            if (d_phase == phase::ended) {
                d_phase = phase::fresh;
                d_finishing = false;
            }
        });
        return true;
    }

    bool stop() override
    {
        change([this] { d_stopped = true; });
        return true;
    }

    int work(int room, gr_vector_const_void_star &, gr_vector_void_star &outputs) override
    {
        // The notice that the source is done can overtake its last PDUs.
        if (finished()) {
            while (const auto message = delete_head_nowait(d_port))
                accept(message);
            change([this] { d_finishing = true; });
        }

        const std::lock_guard lock(d_mutex);
        int written = 0;
        while (written < room && (pmstsk_transmitter_busy(d_core.get()) || load_next(written))) {
            float *streams[PMSTSK_MAX_LEDS];
            for (int led = 0; led < d_book.leds(); led++)
                streams[led] = float_outputs(outputs)[led] + written;
            written += int(pmstsk_transmitter_emit(d_core.get(), streams, room - written));
        }
        return written == 0 && d_phase == phase::ended ? WORK_DONE : written;
    }

private:
    enum class phase { fresh, sending, tail, ended };
    static constexpr int idle_step = 16; // blocks between looks at the queue

    static const pmstsk_fec *code_of_flag(bool fec)
    {
        return checked(pmstsk_fec_find, fec ? "conv-1/2" : "none");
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

    bool full() const { return d_queue.size() >= d_options.queue_frames; }

    void drop(const std::string &reason)
    {
        const uint64_t count = ++d_dropped;
        if ((count & (count - 1)) == 0) // at 1, 2, 4 and so on, lest the log be flooded
            d_logger->warn("dropped a PDU ({} so far): {}", count, reason);
    }

    void accept(const pmt::pmt_t &message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            return drop("it is not a pair of metadata and a vector of bytes");
        const size_t length = pmt::length(pmt::cdr(message));
        if (length > PMSTSK_MAX_PAYLOAD)
            return drop(too_long(length));
        const std::lock_guard lock(d_mutex);
        if (d_phase > phase::sending)
            return drop("the transmitter has finished");
        if (full())
            return drop("the queue is full. Raise queue_frames (now " +
                        std::to_string(d_options.queue_frames) +
                        ") to hold the largest burst, or slow the source. Only send() and one "
                        "packetizer wait for room, the latter if each PDU of its own stays one "
                        "message all the way here");
        d_queue.push_back(length ? pmt::u8vector_elements(pmt::cdr(message))
                                 : std::vector<uint8_t>());
    }

    void load_idle(uint64_t slots, phase next)
    {
        const uint64_t block = d_book.slots();
        pmstsk_transmitter_idle(d_core.get(), slots / block + (slots % block > 0));
        d_phase = next;
    }

    void load_frame(int written)
    {
        const auto &payload = d_queue.front();
        checked(pmstsk_transmitter_load_coded, d_core.get(), payload.data(), payload.size(),
                d_code.load());
        d_queue.pop_front();
        d_room.notify_all();
        const pmt::pmt_t sequence = pmt::from_long(uint16_t(d_sent++));
        for (int led = 0; led < d_book.leds(); led++)
            add_item_tag(led, nitems_written(led) + written, d_frame_key, sequence);
    }

    // False if there is nothing to send for now.
    bool load_next(int written)
    {
        if (d_phase == phase::fresh) {
            load_idle(d_options.lead_slots, phase::sending);
        } else if (d_phase != phase::sending) {
            d_phase = phase::ended;
            return false;
        } else if (!d_queue.empty()) {
            load_frame(written);
        } else if (d_finishing && empty_p(d_port)) {
            load_idle(d_options.tail_slots, phase::tail);
        } else if (d_options.idle) {
            pmstsk_transmitter_idle(d_core.get(), idle_step);
        } else {
            return false;
        }
        return true;
    }

    const codebook d_book;
    const core_ptr d_core;
    const transmitter_options d_options;
    const pmt::pmt_t d_port = pmt::mp("pdus"), d_frame_key = pmt::mp("frame");
    std::atomic<const pmstsk_fec *> d_code;
    std::atomic<uint64_t> d_sent = 0, d_dropped = 0;

    mutable std::mutex d_mutex;
    std::condition_variable d_room;
    std::deque<std::vector<uint8_t>> d_queue;
    phase d_phase = phase::fresh;
    bool d_finishing = false, d_stopped = false;
};

transmitter::sptr transmitter::make(const codebook &book, const transmitter_options &options)
{
    if (options.queue_frames < 2)
        throw std::invalid_argument("queue_frames is " + std::to_string(options.queue_frames) +
                                    "; it must be at least 2");
    const pmstsk_drive drive = options.drive.core();
    transmitter_impl::core_ptr core(
        checked(pmstsk_transmitter_create, book.core(), options.samples_per_slot, &drive));
    return gnuradio::make_block_sptr<transmitter_impl>(book, std::move(core), options);
}

} // namespace gr::pmstsk
