// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_levels.h"
#include "sink_input.h"
#include "status_port.h"
#include "subscribers.h"

#include <gnuradio/pmstsk/receiver.h>
#include <gnuradio/pmstsk/stream_receiver.h>

#include <deque>
#include <mutex>
#include <utility>

namespace gr::pmstsk
{

class receiver_impl : public receiver
{
public:
    using core_ptr = std::unique_ptr<stream_receiver>;

    receiver_impl(const codebook &book, core_ptr core, int photodiodes)
        : gr::block("receiver", float_ports(photodiodes), gr::io_signature::make(0, 0, 0)),
          d_book(book), d_core(std::move(core)), d_photodiodes(photodiodes)
    {
        d_core->keep_lost(true);
    }

    int photodiodes() const override { return d_photodiodes; }

    pmstsk_receiver_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_core->status();
    }

    void add_body(const codebook &body) override
    {
        const std::lock_guard lock(d_mutex);
        d_core->add_body(body);
    }

    bool start() override
    {
        d_input.start();
        if (d_runs.is_new_run(*this)) {
            const std::lock_guard lock(d_mutex);
            d_core->flush(keep_frame, this);
            d_pdus.clear();
            d_levels = input_levels(d_photodiodes);
        }
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        d_input.forecast(required, !d_pdus.empty());
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override
    {
        return end_on_error(d_logger, [&] { return receive(available, inputs); });
    }

private:
    int receive(const gr_vector_int &available, const gr_vector_const_void_star &inputs)
    {
        const int first = d_input.first(), end = sink_input::end(available);
        const float *streams[PMSTSK_MAX_PHOTODIODES];
        for (int n = 0; n < d_photodiodes; n++)
            streams[n] = float_inputs(inputs)[n] + first;
        d_levels.take(streams, end - first);
        {
            const std::lock_guard lock(d_mutex);
            d_core->run(streams, end - first, keep_frame, this);
        }
        const bool over = d_input.advance(end);
        if (over) {
            const std::lock_guard lock(d_mutex);
            d_core->flush(keep_frame, this);
        }

        for (; !d_pdus.empty(); d_pdus.pop_front())
            d_pdus.front().first->publish(d_pdus.front().second);
        report(over);
        if (over) {
            d_readers.wait_until_read();
            d_losses.wait_until_read();
            d_monitors.wait_until_read();
        }
        return over ? WORK_DONE : 0;
    }

    static void put(pmt::pmt_t &dictionary, const char *key, const pmt::pmt_t &value)
    {
        dictionary = pmt::dict_add(dictionary, pmt::mp(key), value);
    }

    // From a frame or from the status.
    template <typename Source>
    pmt::pmt_t describe_channel(const Source &source) const
    {
        const std::vector<float> channel(source.gains,
                                         source.gains + d_photodiodes * d_book.leds());
        pmt::pmt_t fields = pmt::make_dict();
        put(fields, "photodiodes", pmt::from_long(d_photodiodes));
        put(fields, "leds", pmt::from_long(d_book.leds()));
        put(fields, "channel", pmt::init_f32vector(channel.size(), channel));
        put(fields, "snr_db", pmt::from_double(source.snr_db));
        put(fields, "received_snr_db", pmt::from_double(source.received_snr_db));
        return fields;
    }

    static void keep_frame(const pmstsk_frame *frame, void *context)
    {
        auto &self = *static_cast<receiver_impl *>(context);
        pmt::pmt_t meta = self.describe_channel(*frame);
        put(meta, "sequence", pmt::from_long(frame->sequence));
        put(meta, "clock_ppm", pmt::from_double(frame->clock_ppm));
        put(meta, "sample", pmt::from_uint64(frame->sample));
        put(meta, "version", pmt::from_long(frame->version));
        put(meta, "code", pmt::mp(pmstsk_fec_name(frame->code)));
        put(meta, "codebook", pmt::mp(frame->codebook));
        put(meta, "levels", pmt::from_long(frame->levels));
        put(meta, "index", pmt::from_long(frame->index));
        put(meta, "packets", pmt::from_long(frame->packets));
        self.d_pdus.emplace_back(
            frame->intact ? &self.d_readers : &self.d_losses,
            pmt::cons(meta, pmt::init_u8vector(frame->length, frame->payload)));
    }

    // Only this thread changes the core, so it reads without the lock.
    void report(bool last)
    {
        const pmstsk_receiver_status &now = d_core->status();
        // A damaged header passes its 16-bit check now and then, and may claim any version.
        if (now.unsupported > now.bad && !std::exchange(d_warned, true))
            d_logger->warn("skipping frames of format version {} or with unknown flags; this "
                           "release reads up to version {}",
                           now.unsupported_version, PMSTSK_NEWEST_FRAME_VERSION);
        if (now.unknown > 0 && !std::exchange(d_warned_of_body, true))
            d_logger->warn("skipping packets in the codebook {}, which is no preset; give the "
                           "sender's codebook in bodies (--body in a command)",
                           now.unknown_codebook);
        // Inputs that are out of step still give headers, since one input is enough for those.
        if (now.good == 0 && now.bad >= 4 && now.received_snr_db > 20 && d_photodiodes > 1 &&
            !std::exchange(d_warned_of_skew, true))
            d_logger->warn("every packet fails its CRC, although the SNR is {:.0f} dB. There may "
                           "be skew between the inputs, as when each comes through its own ZeroMQ "
                           "socket. If so, send them all through one socket of vectors",
                           now.received_snr_db);
        if (!d_pacer.due(now.locked, last))
            return;

        pmt::pmt_t message = describe_channel(now);
        put(message, "state", pmt::mp(now.locked ? "locked" : "searching"));
        put(message, "slots", pmt::from_long(d_book.slots()));
        put(message, "block", pmt::init_f32vector(d_photodiodes * d_book.slots(), now.block));
        put(message, "good", pmt::from_uint64(now.good));
        put(message, "bad", pmt::from_uint64(now.bad));
        put(message, "missed", pmt::from_uint64(now.missed));
        put(message, "unsupported", pmt::from_uint64(now.unsupported));
        put(message, "unknown", pmt::from_uint64(now.unknown));
        d_monitors.offer(d_levels.add_to(message));
    }

    const codebook d_book;
    const core_ptr d_core;
    const int d_photodiodes;
    mutable std::mutex d_mutex;

    run_watch d_runs;
    sink_input d_input{*this};
    input_levels d_levels{d_photodiodes};
    subscribers d_readers{*this, "pdus", d_logger}, d_monitors{*this, "status", d_logger};
    subscribers d_losses{*this, "losses", d_logger};
    std::deque<std::pair<subscribers *, pmt::pmt_t>> d_pdus;
    bool d_warned = false, d_warned_of_body = false, d_warned_of_skew = false;
    status_pacer<bool> d_pacer;
};

receiver::sptr receiver::make(const codebook &book, double samples_per_slot, int photodiodes)
{
    photodiodes = photodiodes ? photodiodes : book.leds();
    auto core = std::make_unique<stream_receiver>(book, photodiodes, samples_per_slot);
    return gnuradio::make_block_sptr<receiver_impl>(book, std::move(core), photodiodes);
}

} // namespace gr::pmstsk
