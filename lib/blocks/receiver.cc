// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "sink_input.h"
#include "status_port.h"
#include "stream_ports.h"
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

    receiver_impl(const codebook &book, core_ptr core, int photodiodes, bool vector)
        : gr::block(stream_ports::name("receiver", vector, photodiodes, 0),
                    stream_ports::signature(photodiodes, vector), no_ports()),
          d_book(book), d_core(std::move(core)), d_photodiodes(photodiodes),
          d_in(photodiodes, vector), d_input(*this),
          d_status_port(*this, d_logger, d_book, d_photodiodes), d_readers(*this, "pdus", d_logger),
          d_losses(*this, "losses", d_logger)
    {
        d_core->keep_lost(true);
    }

    int photodiodes() const override { return d_photodiodes; }

    pmstsk_receiver_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_core->status();
    }

    double margin_db() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_core->margin_budget().margin_db;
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
            d_status_port.forget_samples();
        }
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        d_input.forecast(required, !d_pdus.empty());
    }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override
    try {
        const int end = sink_input::end(available);
        std::unique_lock lock(d_mutex);
        for (int first = d_input.first(), count = 0; first < end; first += count) {
            count = d_in.piece(end - first);
            const auto streams = d_in.read(inputs, first, count);
            d_status_port.record(streams.data(), count, end - first - count);
            d_core->run(streams.data(), count, keep_frame, this);
        }
        const bool over = d_input.advance(end);
        if (over)
            d_core->flush(keep_frame, this);
        lock.unlock();

        for (; !d_pdus.empty(); d_pdus.pop_front())
            d_pdus.front().first->publish(d_pdus.front().second);
        report(over);
        if (over) {
            d_readers.wait_until_read();
            d_losses.wait_until_read();
        }
        return over ? WORK_DONE : 0;
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    // The estimate of H and the SNRs, from a pmstsk_frame or a pmstsk_receiver_status.
    template <typename Source>
    pmt::pmt_t describe_channel(const Source &source) const
    {
        const std::vector<float> channel(source.gains,
                                         source.gains + d_photodiodes * d_book.leds());
        return make_fields({{"photodiodes", pmt::from_long(d_photodiodes)},
                            {"leds", pmt::from_long(d_book.leds())},
                            {"channel", pmt::init_f32vector(channel.size(), channel)},
                            {"snr_db", pmt::from_double(source.snr_db)},
                            {"received_snr_db", pmt::from_double(source.received_snr_db)}});
    }

    static void keep_frame(const pmstsk_frame *frame, void *context)
    {
        auto &self = *static_cast<receiver_impl *>(context);
        const pmt::pmt_t meta = make_fields({{"sequence", pmt::from_long(frame->sequence)},
                                             {"clock_ppm", pmt::from_double(frame->clock_ppm)},
                                             {"sample", pmt::from_uint64(frame->sample)},
                                             {"version", pmt::from_long(frame->version)},
                                             {"code", pmt::mp(pmstsk_fec_name(frame->code))},
                                             {"codebook", pmt::mp(frame->codebook)},
                                             {"levels", pmt::from_long(frame->levels)},
                                             {"index", pmt::from_long(frame->index)},
                                             {"packets", pmt::from_long(frame->packets)}},
                                            self.describe_channel(*frame));
        self.d_pdus.emplace_back(frame->intact ? &self.d_readers : &self.d_losses,
                                 make_pdu(frame->payload, frame->length, meta));
    }

    // Whether noise and crosstalk alone would leave no margin, even with no equaliser loss.
    bool is_limited_by_noise() const
    {
        const pmstsk_margin_budget budget = d_core->margin_budget();
        return budget.margin_db + budget.equaliser_db < 0;
    }

    // Only this thread changes the core, so it reads without the lock.
    void report(bool last)
    {
        const pmstsk_receiver_status &now = d_core->status();
        // A damaged header passes its 16-bit check now and then, and may claim any version.
        if (now.unsupported > now.bad && !std::exchange(d_warned_of_version, true))
            d_logger->warn("skipping frames of format version {} or with unknown flags; this "
                           "release reads up to version {}",
                           now.unsupported_version, PMSTSK_NEWEST_FRAME_VERSION);
        if (now.unknown > 0 && !std::exchange(d_warned_of_body, true))
            d_logger->warn("skipping packets in the codebook {}, which is no preset; give the "
                           "sender's codebook in bodies (--body in a command)",
                           now.unknown_codebook);
        // Inputs that are out of step still give headers, since one input is enough for those.
        if (now.good == 0 && now.bad >= 4 && now.received_snr_db > 20 && d_photodiodes > 1 &&
            !std::exchange(d_has_checked_skew, true) && !is_limited_by_noise())
            d_logger->warn("every packet fails its CRC, although the SNR is {:.0f} dB. There may "
                           "be skew between the inputs, as when each comes through its own ZeroMQ "
                           "socket. If so, send them all through one socket of vectors. If not, "
                           "slow LEDs or multipath may need a lower slot rate",
                           now.received_snr_db);
        const char *state = now.locked ? "locked" : "searching";
        d_status_port.report({state, 0}, last, [&] {
            return make_fields(
                {{"state", pmt::mp(state)},
                 {"block", pmt::init_f32vector(d_photodiodes * d_book.slots(), now.block)},
                 {"good", pmt::from_uint64(now.good)},
                 {"bad", pmt::from_uint64(now.bad)},
                 {"missed", pmt::from_uint64(now.missed)},
                 {"unsupported", pmt::from_uint64(now.unsupported)},
                 {"unknown", pmt::from_uint64(now.unknown)}},
                d_margin.add_to(describe_channel(now), last,
                                [this] { return d_core->margin_budget(); }));
        });
    }

    const codebook d_book;
    const core_ptr d_core;
    const int d_photodiodes;
    stream_ports d_in;
    mutable std::mutex d_mutex;

    run_watch d_runs;
    sink_input d_input;
    status_port d_status_port;
    subscribers d_readers, d_losses;
    std::deque<std::pair<subscribers *, pmt::pmt_t>> d_pdus;
    margin_fields d_margin;
    bool d_warned_of_version = false, d_warned_of_body = false, d_has_checked_skew = false;
};

receiver::sptr receiver::make(const codebook &book, double samples_per_slot, int photodiodes,
                              bool vector, int cell)
{
    photodiodes = photodiodes ? photodiodes : book.leds();
    auto core = std::make_unique<stream_receiver>(book, photodiodes, samples_per_slot, cell);
    return gnuradio::make_block_sptr<receiver_impl>(book, std::move(core), photodiodes, vector);
}

} // namespace gr::pmstsk
