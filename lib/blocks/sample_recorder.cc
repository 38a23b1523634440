// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <gnuradio/pmstsk/sample_recorder.h>

#include <mutex>

namespace gr::pmstsk
{

class sample_recorder_impl : public sample_recorder
{
public:
    sample_recorder_impl(int channels, size_t length, bool stops)
        : gr::sync_block("sample_recorder", float_ports(channels), no_ports()), d_length(length),
          d_stops(stops)
    {
        d_rings.resize(channels);
        for (auto &ring : d_rings)
            ring.reserve(length);
    }

    size_t held() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_rings[0].size();
    }

    std::vector<float> samples() const override
    {
        const std::lock_guard lock(d_mutex);
        std::vector<float> all(d_rings.size() * d_rings[0].size());
        auto next = all.begin();
        for (const auto &ring : d_rings)
            next =
                std::rotate_copy(ring.begin(), ring.begin() + long(d_position), ring.end(), next);
        return all;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        const std::lock_guard lock(d_mutex);
        if (d_stops && d_rings[0].size() == d_length)
            return WORK_DONE;
        const size_t taken = std::min(size_t(count), d_length - d_position);
        for (size_t channel = 0; channel < d_rings.size(); channel++) {
            auto &ring = d_rings[channel];
            ring.resize(std::max(ring.size(), d_position + taken));
            std::copy_n(float_inputs(inputs)[channel], taken, &ring[d_position]);
        }
        d_position = (d_position + taken) % d_length;
        return d_stops && d_position == 0 ? WORK_DONE : int(taken);
    }

private:
    const size_t d_length;
    const bool d_stops;
    mutable std::mutex d_mutex;
    std::vector<std::vector<float>> d_rings; // each grows to d_length, and is then overwritten
    size_t d_position = 0;                   // where the next sample goes
};

sample_recorder::sptr sample_recorder::make(int channels, size_t length, bool stops)
{
    if (channels < 1 || length < 1)
        throw std::invalid_argument("channels and length must each be at least 1");
    return gnuradio::make_block_sptr<sample_recorder_impl>(channels, length, stops);
}

} // namespace gr::pmstsk
