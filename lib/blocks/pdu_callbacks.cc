// SPDX-License-Identifier: GPL-3.0-or-later
#include "messages.h"
#include "streams.h"
#include "subscribers.h"
#include "waiting.h"

#include <gnuradio/pmstsk/pdu_callbacks.h>

#include <utility>

namespace gr::pmstsk
{

// A block without streams has no work(), so one message to itself starts a handler that sends all.
class pdu_source_impl : public pdu_source
{
public:
    pdu_source_impl(next_callback next, start_callback on_start, stop_callback on_stop)
        : gr::block("pdu_source", no_ports(), no_ports()), d_next(std::move(next)),
          d_on_start(std::move(on_start)), d_on_stop(std::move(on_stop)),
          d_readers(*this, "pdus", d_logger, subscribers::transmitters::wait)
    {
        message_port_register_in(d_resume_port);
        set_msg_handler(d_resume_port, [this](const pmt::pmt_t &) { resume(); });
    }

    bool start() override
    {
        const bool is_new_run = d_runs.is_new_run(*this);
        if (is_new_run)
            d_payload.reset();
        d_on_start(is_new_run);
        discard_messages(*this, system_port());
        discard_messages(*this, d_resume_port);
        _post(d_resume_port, pmt::PMT_NIL);
        return true;
    }

    bool stop() override
    {
        d_on_stop(finished());
        return true;
    }

private:
    void resume()
    {
        try {
            publish_all();
        } catch (const std::exception &error) {
            end_on_error(d_logger, error);
        }
        post_done(*this);
    }

    void publish_all()
    {
        for (; d_payload || (d_payload = d_next()); d_payload.reset()) {
            boost::this_thread::interruption_point(); // throws once the flowgraph is stopped
            const auto *bytes = reinterpret_cast<const uint8_t *>(d_payload->data());
            if (!d_readers.publish(make_pdu(bytes, d_payload->size())))
                return;
        }
        d_readers.wait_until_read();
    }

    const next_callback d_next;
    const start_callback d_on_start;
    const stop_callback d_on_stop;
    const pmt::pmt_t d_resume_port = pmt::mp("resume");
    run_watch d_runs;
    subscribers d_readers;
    std::optional<std::string> d_payload; // a member, since lock() can interrupt its wait
};

class pdu_sink_impl : public pdu_sink
{
public:
    pdu_sink_impl(take_callback take, start_callback on_start, stop_callback on_stop)
        : gr::block("pdu_sink", no_ports(), no_ports()), d_take(std::move(take)),
          d_on_start(std::move(on_start)), d_on_stop(std::move(on_stop))
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t &message) { accept(message); });
    }

    bool start() override
    {
        const bool is_new_run = d_runs.is_new_run(*this);
        if (std::exchange(d_has_run, true) && is_new_run) {
            discard_messages(*this, d_port);
            discard_messages(*this, system_port());
        }
        if (d_on_start)
            d_on_start(is_new_run);
        return true;
    }

    bool stop() override
    {
        // The notice that the source is done can overtake its last PDUs.
        for (size_t left = nmsgs(d_port); left > 0; left--)
            if (const auto message = delete_head_nowait(d_port))
                accept(message);
        if (d_on_stop)
            d_on_stop(finished());
        return true;
    }

private:
    // Any other message counts as an empty payload.
    void accept(const pmt::pmt_t &message)
    {
        if (!is_byte_pdu(message))
            return d_take({}, std::nullopt);
        const pmt::pmt_t meta = pmt::car(message);
        const pmt::pmt_t snr = pmt::is_dict(meta) ? field(meta, "received_snr_db") : pmt::PMT_NIL;
        d_take(pdu_bytes(message),
               pmt::is_real(snr) ? std::optional(pmt::to_double(snr)) : std::nullopt);
    }

    const take_callback d_take;
    const start_callback d_on_start;
    const stop_callback d_on_stop;
    const pmt::pmt_t d_port = pmt::mp("pdus");
    run_watch d_runs;
    bool d_has_run = false;
};

pdu_source::sptr pdu_source::make(next_callback next, start_callback on_start,
                                  stop_callback on_stop)
{
    return gnuradio::make_block_sptr<pdu_source_impl>(std::move(next), std::move(on_start),
                                                      std::move(on_stop));
}

pdu_sink::sptr pdu_sink::make(take_callback take, start_callback on_start, stop_callback on_stop)
{
    return gnuradio::make_block_sptr<pdu_sink_impl>(std::move(take), std::move(on_start),
                                                    std::move(on_stop));
}

} // namespace gr::pmstsk
