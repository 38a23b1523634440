// SPDX-License-Identifier: GPL-3.0-or-later
// soxr takes a stream to be 0 beyond its ends. With ambient light that is a step, which would ring
// into the nearest frames. So the first level is taken off, and the last one is continued.
#include <gnuradio/pmstsk/resampler.h>
#include <pmstsk/limits.h>

#include <soxr.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

namespace gr::pmstsk
{

namespace
{

constexpr size_t least_piece = 1024, output_room = 4096;
constexpr double edge_outputs = 16, least_step = 1.0 / 64;
constexpr float largest_sample = 1e15f;

void check_soxr(soxr_error_t error)
{
    if (error)
        throw std::runtime_error(std::string("libsoxr failed: ") + error);
}

} // namespace

resampler::resampler(int channels, double step) : d_channels(channels), d_step(step)
{
    if (channels < 1 || channels > PMSTSK_MAX_PHOTODIODES)
        throw std::invalid_argument("photodiodes is " + std::to_string(channels) +
                                    "; it must be from 1 to " +
                                    std::to_string(PMSTSK_MAX_PHOTODIODES));
    if (!(step >= least_step && step <= PMSTSK_MAX_RESAMPLED_OVERSAMPLING))
        throw std::invalid_argument("step is " + std::to_string(step) +
                                    "; it must be from 1/64 to " +
                                    std::to_string(PMSTSK_MAX_RESAMPLED_OVERSAMPLING));
    d_edge = size_t(std::ceil(edge_outputs * step));
    d_piece = std::max(least_piece, d_edge);
    d_input.resize(channels * d_piece);
    d_output.resize(channels * output_room);
    restart();
}

void resampler::restart()
{
    const soxr_io_spec_t formats = soxr_io_spec(SOXR_FLOAT32_S, SOXR_FLOAT32_S);
    soxr_error_t error = nullptr;
    d_soxr.reset(soxr_create(d_step, 1, d_channels, &error, &formats, nullptr, nullptr),
                 soxr_delete);
    check_soxr(error);
    d_offsets.clear();
    d_taken = d_given = 0;
}

// Of the samples before `end` in the piece, which is a ring. The offset has been taken off those
// that are left from the piece before.
float resampler::mean(int channel, size_t end) const
{
    const float *ring = &d_input[channel * d_piece];
    const size_t count = size_t(std::min<uint64_t>(d_edge, d_taken));
    double sum = 0;
    for (size_t back = 1; back <= count; back++)
        sum += back <= end ? ring[end - back] : ring[end + d_piece - back] + d_offsets[channel];
    return float(sum / double(count));
}

void resampler::convert_piece(uint64_t limit, const handler &take)
{
    const float *inputs[PMSTSK_MAX_PHOTODIODES];
    float *outputs[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < d_channels; n++) {
        if (int(d_offsets.size()) == n)
            d_offsets.push_back(mean(n, d_edge));
        float *row = &d_input[n * d_piece];
        std::transform(row, row + d_piece, row,
                       [offset = d_offsets[n]](float sample) { return sample - offset; });
        inputs[n] = row;
        outputs[n] = &d_output[n * output_room];
    }
    for (size_t fresh = d_piece, made = output_room; made == output_room; fresh = 0) {
        check_soxr(soxr_process(d_soxr.get(), inputs, fresh, nullptr, outputs, output_room, &made));
        const size_t count = size_t(std::min<uint64_t>(made, limit - d_given));
        for (int n = 0; n < d_channels; n++)
            std::transform(outputs[n], outputs[n] + count, outputs[n],
                           [offset = d_offsets[n]](float sample) { return sample + offset; });
        d_given += count;
        if (count)
            take(outputs, count);
    }
}

void resampler::run(const float *const *streams, size_t count, const handler &take)
{
    for (size_t done = 0; done < count;) {
        const size_t held = d_taken % d_piece, more = std::min(count - done, d_piece - held);
        for (int n = 0; n < d_channels; n++)
            std::transform(
                streams[n] + done, streams[n] + done + more, &d_input[n * d_piece + held],
                [](float sample) { return std::fabs(sample) <= largest_sample ? sample : 0; });
        done += more;
        d_taken += more;
        if (held + more == d_piece)
            convert_piece(UINT64_MAX, take);
    }
}

void resampler::flush(const handler &take)
{
    if (!d_taken)
        return;
    size_t held = d_taken % d_piece;
    float levels[PMSTSK_MAX_PHOTODIODES];
    for (int n = 0; n < d_channels; n++)
        levels[n] = mean(n, held);
    for (const auto total = uint64_t(std::ceil(double(d_taken) / d_step)); d_given < total;) {
        for (int n = 0; n < d_channels; n++)
            std::fill_n(&d_input[n * d_piece + held], d_piece - held, levels[n]);
        convert_piece(total, take);
        held = 0;
    }
    restart();
}

} // namespace gr::pmstsk
