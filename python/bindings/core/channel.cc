// SPDX-License-Identifier: GPL-3.0-or-later
#include "interrupt.h"

#include <pmstsk/channel.h>

#include <cstring>
#include <optional>

static void check_gains(const array<double> &channel)
{
    require(channel.ndim() == 2, "channel must be a matrix");
    checked(pmstsk_check_gains, channel.data(), int(channel.shape(0)), int(channel.shape(1)));
}

static void check_taps(const array<double> &taps)
{
    require(taps.ndim() == 3, "taps must be photodiodes by LEDs by taps");
    checked(pmstsk_check_taps, taps.data(), extent(taps, 0), extent(taps, 1), extent(taps, 2));
}

static array<double> sample_arrivals(const array<double> &delays, const array<double> &gains,
                                     double bandwidth, int length)
{
    require(delays.size() == gains.size(), "each delay needs a gain");
    const pmstsk_arrivals arrivals{delays.data(), gains.data(), int(gains.size()), bandwidth};
    array<double> taps(length);
    checked(pmstsk_arrivals_sample, &arrivals, taps.mutable_data(), length);
    return taps;
}

static double path_gain_db(const array<double> &channel)
{
    check_gains(channel);
    return pmstsk_path_gain_db(channel.data(), int(channel.shape(0)), int(channel.shape(1)));
}

// Passes an array of (blocks, LEDs, slots) through a channel, which takes one stream for each LED.
// Short blocks are gathered into streams a few at a time, so that the copies stay in the cache.
class block_runner
{
public:
    block_runner(pmstsk_channel *channel, size_t leds, size_t photodiodes, size_t slots)
        : d_channel(channel), d_leds(leds), d_photodiodes(photodiodes), d_slots(slots),
          d_streams(new float[(leds + photodiodes) * LENGTH])
    {
    }

    // Runs some of the `count` samples from each stream's sample `first` on. Returns how many.
    size_t run(const float *light, float *received, size_t first, size_t count)
    {
        const size_t block = first / d_slots, slot = first % d_slots;
        light += block * d_leds * d_slots + slot;
        received += block * d_photodiodes * d_slots + slot;
        const size_t blocks = slot == 0 ? std::min(count, LENGTH) / d_slots : 0;
        if (blocks < 2)
            return run_rows(light, received, d_slots, std::min(count, d_slots - slot));

        float *const in = d_streams.get(), *const out = in + d_leds * LENGTH;
        for (size_t led = 0; led < d_leds; led++)
            copy_rows(in + led * LENGTH, d_slots, light + led * d_slots, d_leds * d_slots, blocks);
        run_rows(in, out, LENGTH, blocks * d_slots);
        for (size_t n = 0; n < d_photodiodes; n++)
            copy_rows(received + n * d_slots, d_photodiodes * d_slots, out + n * LENGTH, d_slots,
                      blocks);
        return blocks * d_slots;
    }

private:
    static constexpr size_t LENGTH = 1024; // of a gathered stream

    size_t run_rows(const float *light, float *received, size_t stride, size_t count)
    {
        const float *in[PMSTSK_MAX_LEDS];
        float *out[PMSTSK_MAX_PHOTODIODES];
        for (size_t led = 0; led < d_leds; led++)
            in[led] = light + led * stride;
        for (size_t n = 0; n < d_photodiodes; n++)
            out[n] = received + n * stride;
        pmstsk_channel_run(d_channel, in, out, count);
        return count;
    }

    // Copies one row of each block. A constant size makes the copy one instruction.
    void copy_rows(float *to, size_t to_step, const float *from, size_t from_step,
                   size_t blocks) const
    {
        for (const size_t slots = d_slots; blocks > 0; blocks--, to += to_step, from += from_step) {
            if (slots == 1)
                *to = *from;
            else if (slots == 4)
                std::memcpy(to, from, 4 * sizeof *to);
            else
                std::memcpy(to, from, slots * sizeof *to);
        }
    }

    pmstsk_channel *const d_channel;
    const size_t d_leds, d_photodiodes, d_slots;
    const std::unique_ptr<float[]> d_streams;
};

using trajectory = std::pair<array<double>, uint64_t>; // its matrices, and the samples of each

// Maps (LEDs, samples) to (photodiodes, samples), or the same with a first axis of blocks.
static array<float> run_channel(const array<double> &channel, const array<float> &light,
                                double snr_db, uint64_t seed, const std::optional<trajectory> &path)
{
    check_taps(channel);
    const py::ssize_t row_axis = light.ndim() - 2;
    require((row_axis == 0 || row_axis == 1) && light.shape(row_axis) == channel.shape(1),
            "light needs a row an LED");
    const py::ssize_t photodiodes = channel.shape(0), leds = channel.shape(1);
    const owned<pmstsk_channel, pmstsk_channel_destroy> core(
        checked(pmstsk_channel_create, channel.data(), int(photodiodes), int(leds), snr_db, seed));
    checked(pmstsk_channel_set_taps, core.get(), channel.data(), extent(channel, 2));
    if (path) {
        require(path->first.size() == path->first.shape(0) * photodiodes * leds,
                "each step of a trajectory must have the channel's shape");
        checked(pmstsk_channel_set_trajectory, core.get(), path->first.data(),
                size_t(path->first.shape(0)), path->second);
    }
    std::vector<py::ssize_t> shape(light.shape(), light.shape() + light.ndim());
    shape[row_axis] = photodiodes;
    array<float> received(shape);
    block_runner runner(core.get(), leds, photodiodes, shape.back());
    const float *const in = light.data();
    float *const out = received.mutable_data();
    unlocked([&] {
        in_pieces(light.size() / leds, [&](size_t first, size_t count) {
            for (const size_t end = first + count; first < end;)
                first += runner.run(in, out, first, end - first);
        });
    });
    return received;
}

void bind_channel(py::module &module)
{
    module.attr("MAX_TRAJECTORY_GAINS") = PMSTSK_MAX_TRAJECTORY_GAINS;
    module.def("check_gains", check_gains);
    module.def("check_taps", check_taps);
    module.def("sample_arrivals", sample_arrivals);
    module.def("path_gain_db", path_gain_db);
    module.def("noise_variance", pmstsk_noise_variance);
    module.def("run_channel", run_channel);
}
