// SPDX-License-Identifier: GPL-3.0-or-later
#include "sink_input.h"
#include "subscribers.h"

#include <gnuradio/pmstsk/packetizer.h>
#include <pmstsk/frame.h>

namespace gr::pmstsk
{

class packetizer_impl : public packetizer
{
public:
    explicit packetizer_impl(size_t frame_bytes)
        : gr::block("packetizer", gr::io_signature::make(1, 1, 1), gr::io_signature::make(0, 0, 0)),
          d_frame_bytes(frame_bytes)
    {
        message_port_register_out(d_port);
    }

    bool start() override
    {
        d_input.start();
        return true;
    }

    void forecast(int, gr_vector_int &required) override { d_input.forecast(required); }

    int general_work(int, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &) override
    {
        const auto *bytes = static_cast<const uint8_t *>(inputs[0]);
        const int first = d_input.first(), end = sink_input::end(available);
        d_pending.insert(d_pending.end(), bytes + first, bytes + end);
        const bool over = d_input.advance(end);

        while (d_pending.size() - d_published >= (over ? 1 : d_frame_bytes)) {
            const size_t length = std::min(d_frame_bytes, d_pending.size() - d_published);
            const auto payload = pmt::init_u8vector(length, d_pending.data() + d_published);
            if (!publish_patiently(*this, d_port, pmt::cons(pmt::make_dict(), payload))) {
                d_logger->warn(
                    "the block that took the PDUs has ended; the rest of the stream is not sent");
                return WORK_DONE;
            }
            d_published += length;
        }
        d_pending.erase(d_pending.begin(), d_pending.begin() + std::ptrdiff_t(d_published));
        d_published = 0;
        if (over)
            wait_until_read(*this, d_port);
        return over ? WORK_DONE : 0;
    }

private:
    const size_t d_frame_bytes;
    const pmt::pmt_t d_port = pmt::mp("pdus");
    sink_input d_input{*this};
    std::vector<uint8_t> d_pending;
    size_t d_published = 0; // of those; a member, since a wait can be interrupted
};

packetizer::sptr packetizer::make(int frame_bytes)
{
    if (frame_bytes < 1 || frame_bytes > PMSTSK_MAX_PAYLOAD)
        throw std::invalid_argument("frame_bytes is " + std::to_string(frame_bytes) +
                                    "; it must be from 1 to " + std::to_string(PMSTSK_MAX_PAYLOAD));
    return gnuradio::make_block_sptr<packetizer_impl>(frame_bytes);
}

} // namespace gr::pmstsk
