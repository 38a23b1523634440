// SPDX-License-Identifier: GPL-3.0-or-later
// "status" messages: their pace, and the soft decoder's.
#ifndef GR_PMSTSK_STATUS_PORT_H
#define GR_PMSTSK_STATUS_PORT_H

#include <pmstsk/detector.h>
#include <pmt/pmt.h>

#include <chrono>
#include <string>
#include <vector>

namespace gr::pmstsk
{

// Spaces messages out: one for each change of state, and otherwise few enough for a display.
template <typename State>
class status_pacer
{
public:
    bool due(const State &state, bool last)
    {
        const auto now = std::chrono::steady_clock::now();
        if (!last && state == d_state && now < d_next)
            return false;
        d_state = state;
        d_next = now + std::chrono::milliseconds(50);
        return true;
    }

private:
    State d_state{};
    std::chrono::steady_clock::time_point d_next;
};

inline pmt::pmt_t decoder_message(const pmstsk_detector_status &status, const std::string &error,
                                  int photodiodes, int leds, const std::vector<float> &block)
{
    pmt::pmt_t message = pmt::make_dict();
    const auto add = [&message](const char *key, const pmt::pmt_t &value) {
        message = pmt::dict_add(message, pmt::mp(key), value);
    };
    add("photodiodes", pmt::from_long(photodiodes));
    add("leds", pmt::from_long(leds));
    add("slots", pmt::from_long(long(block.size()) / photodiodes));
    add("block", pmt::init_f32vector(block.size(), block));
    add("blocks", pmt::from_uint64(status.blocks));
    add("erasures", pmt::from_uint64(status.erasures));
    add("overruns", pmt::from_uint64(status.overruns));
    if (status.learns) {
        const std::vector<float> gains(status.gains, status.gains + photodiodes * leds);
        add("state", pmt::mp(pmstsk_lock_name(status.lock)));
        add("losses", pmt::from_uint64(status.losses));
        add("channel", pmt::init_f32vector(gains.size(), gains));
        add("noise_variance", pmt::from_double(status.noise_variance));
        add("snr_db", pmt::from_double(status.snr_db));
        add("received_snr_db", pmt::from_double(status.received_snr_db));
    }
    if (!error.empty())
        add("error", pmt::mp(error));
    return message;
}

} // namespace gr::pmstsk

#endif
