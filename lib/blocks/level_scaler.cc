// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "messages.h"
#include "streams.h"

#include <gnuradio/pmstsk/level_scaler.h>

#include <spdlog/fmt/fmt.h>
#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <cstring>
#include <mutex>
#include <set>
#include <utility>

namespace gr::pmstsk
{

class level_scaler_impl : public level_scaler
{
public:
    level_scaler_impl(int leds, float dark, float bright)
        : gr::sync_block("level_scaler", float_ports(leds), float_ports(leds)), d_dark(dark),
          d_swing(bright - dark), d_zeros(piece, 0.0f), d_ones(piece, 1.0f), d_fitted(piece),
          d_inputs(leds)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
    }

    std::string error() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_error;
    }

    bool start() override
    {
        if (d_runs.is_new_run(*this)) {
            d_inputs.assign(d_inputs.size(), {});
            d_has_clipped_peak = d_has_clipped_trough = false;
            const std::lock_guard lock(d_mutex);
            d_error.clear();
        }
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        for (int led = 0; led < int(d_inputs.size()); led++) {
            const float *drive = float_inputs(inputs)[led];
            float *level = float_outputs(outputs)[led];
            int at = 0;
            const auto scale_up_to = [&](int end) {
                for (; at < end; at = std::min(at + piece, end))
                    scale(led, drive + at, level + at, std::min(piece, end - at));
            };
            for (const gr::tag_t &tag : drive_and_frame_tags(led, count)) {
                scale_up_to(int(tag.offset - nitems_read(led)));
                if (tag.key == tag_keys().frame)
                    back_off(led);
                else
                    take_drive(led, tag);
            }
            scale_up_to(count);
        }
        return count;
    }

private:
    static constexpr int piece = 1024; // samples, few enough to stay in the cache for all passes
    static constexpr float rounding = 1e-5f; // by which a drive that fits exactly may exceed 1

    struct input {
        pmt::pmt_t drive;         // the latest drive tag's value; null if there was none
        bool is_direct = false;   // whether the samples are still as that tag describes them
        float gain = 1, bias = 0; // the back-off turns x into bias + gain * (x - bias)
    };

    // By offset. A frame's tag comes after a drive's on the same sample.
    std::vector<gr::tag_t> drive_and_frame_tags(int led, int count)
    {
        std::vector<gr::tag_t> tags, frames;
        get_tags_in_window(tags, led, 0, count, tag_keys().drive);
        get_tags_in_window(frames, led, 0, count, tag_keys().frame);
        tags.insert(tags.end(), frames.begin(), frames.end());
        std::stable_sort(tags.begin(), tags.end(),
                         [](const auto &a, const auto &b) { return a.offset < b.offset; });
        return tags;
    }

    // Stock blocks pass tags on even if they change the samples. These are known not to.
    bool comes_unchanged(int led, const gr::tag_t &tag) const
    {
        static const std::set<std::string> transparent{
            "copy",     "delay",    "head",     "port_adapter",      "repeat",
            "selector", "skiphead", "throttle", "streams_to_vector", "vector_to_streams"};
        gr::block_sptr source = block_before(*this, led);
        while (transparent.count(source->name()))
            source = block_before(*source, 0);
        return pmt::eq(source->alias_pmt(), tag.srcid);
    }

    void take_drive(int led, const gr::tag_t &tag)
    {
        input &in = d_inputs[led];
        // If only the peak has changed, a new body will follow. The frame under way keeps its gain.
        const bool awaits_frame = in.drive &&
                                  pmt::equal(field(in.drive, "scale"), field(tag.value, "scale")) &&
                                  pmt::equal(field(in.drive, "bias"), field(tag.value, "bias"));
        in.drive = tag.value;
        in.is_direct = comes_unchanged(led, tag);
        if (!awaits_frame)
            back_off(led);
    }

    // Fits the undimmed peak, as a full scale of 1 would. A drive that has always fitted is left
    // alone, and so is one whose level the user has set.
    void back_off(int led)
    {
        input &in = d_inputs[led];
        if (!in.is_direct)
            return;
        const double peak = pmt::to_double(field(in.drive, "peak"));
        const double free_peak = pmt::to_double(field(in.drive, "free_peak"));
        const double bias = pmt::f64vector_ref(field(in.drive, "bias"), 0);
        const bool is_needed = peak > 1 + rounding || in.gain < 1;
        const float before = in.gain;
        in.gain =
            is_needed && free_peak > 1 && bias < 1 ? float((1 - bias) / (free_peak - bias)) : 1;
        in.bias = float(bias);
        if (led == 0 && before == 1 && in.gain < 1)
            d_logger->info(
                "the LEDs' drive peaks at {:.4g}, so the sink scales it by {:.4g} to fit",
                free_peak, in.gain);
    }

    // Once a run for each end of the range. The block goes on, since a slider may be moved back.
    void report_clipping(int led, const float *drive, unsigned count)
    {
        const auto [lowest, highest] = std::minmax_element(drive, drive + count);
        if (*lowest < -rounding && !std::exchange(d_has_clipped_trough, true))
            d_logger->warn("the drive of LED {} falls to {:.6g}, and the sink clips it at 0; add a "
                           "bias",
                           led + 1, *lowest);
        if (!(*highest > 1 + rounding) || std::exchange(d_has_clipped_peak, true))
            return;
        const input &in = d_inputs[led];
        const char *remedy = "scale the signal to the range from 0 to 1";
        if (in.is_direct)
            remedy = "leave mean_power and full_scale at their defaults and keep the bias below 1, "
                     "or set full_scale to 1";
        else if (in.drive)
            remedy = "give the transmitter or the modulator a full_scale of 1, or less if the "
                     "blocks after it raise the peak";
        const std::string text =
            fmt::format("the drive of LED {} reaches {:.6g}, and the sink clips it at 1; {}",
                        led + 1, *highest, remedy);
        d_logger->error("{:s}", text);
        if (in.is_direct) {
            const std::lock_guard lock(d_mutex);
            d_error = text;
        }
    }

    // VOLK 2 has no clamp, and its minimum and maximum take only vectors.
    void scale(int led, const float *drive, float *level, unsigned count)
    {
        if (const input &in = d_inputs[led]; in.gain < 1) {
            volk_32f_s32f_multiply_32f(d_fitted.data(), drive, in.gain, count);
            volk_32f_s32f_add_32f(d_fitted.data(), d_fitted.data(), in.bias * (1 - in.gain), count);
            drive = d_fitted.data();
        }
        volk_32f_x2_max_32f(level, drive, d_zeros.data(), count);
        volk_32f_x2_min_32f(level, level, d_ones.data(), count);
        if (std::memcmp(level, drive, count * sizeof *level) != 0)
            report_clipping(led, drive, count);
        volk_32f_s32f_multiply_32f(level, level, d_swing, count);
        volk_32f_s32f_add_32f(level, level, d_dark, count);
    }

    const float d_dark, d_swing;
    const volk::vector<float> d_zeros, d_ones;
    volk::vector<float> d_fitted;
    std::vector<input> d_inputs;
    run_watch d_runs;
    bool d_has_clipped_peak = false, d_has_clipped_trough = false;
    mutable std::mutex d_mutex; // for d_error
    std::string d_error;
};

level_scaler::sptr level_scaler::make(int leds, float dark, float bright)
{
    return gnuradio::make_block_sptr<level_scaler_impl>(leds, dark, bright);
}

} // namespace gr::pmstsk
