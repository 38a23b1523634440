// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <gnuradio/pmstsk/level_scaler.h>

#include <volk/volk.h>
#include <volk/volk_alloc.hh>

namespace gr::pmstsk
{

class level_scaler_impl : public level_scaler
{
public:
    level_scaler_impl(int leds, float dark, float bright)
        : gr::sync_block("level_scaler", float_ports(leds), float_ports(leds)), d_dark(dark),
          d_swing(bright - dark), d_zeros(piece, 0.0f), d_ones(piece, 1.0f)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        for (size_t led = 0; led < inputs.size(); led++)
            for (int at = 0; at < count; at += piece)
                scale(float_inputs(inputs)[led] + at, float_outputs(outputs)[led] + at,
                      std::min(piece, count - at));
        return count;
    }

private:
    static constexpr int piece = 1024; // samples, few enough to stay in the cache for all passes

    // VOLK 2 has no clamp, and its minimum and maximum take only vectors.
    void scale(const float *drive, float *level, unsigned count) const
    {
        volk_32f_x2_max_32f(level, drive, d_zeros.data(), count);
        volk_32f_x2_min_32f(level, level, d_ones.data(), count);
        volk_32f_s32f_multiply_32f(level, level, d_swing, count);
        volk_32f_s32f_add_32f(level, level, d_dark, count);
    }

    const float d_dark, d_swing;
    const volk::vector<float> d_zeros, d_ones;
};

level_scaler::sptr level_scaler::make(int leds, float dark, float bright)
{
    return gnuradio::make_block_sptr<level_scaler_impl>(leds, dark, bright);
}

} // namespace gr::pmstsk
