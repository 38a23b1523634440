// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_VLC_CHANNEL_H
#define GR_PMSTSK_VLC_CHANNEL_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/pmstsk/core.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::pmstsk
{

// A stream for each LED in, a stream for each photodiode out: Y = H S + noise.
// `snr_db` is the transmit SNR of pmstsk/channel.h, for light of the given mean power. With
// none given, the modulator's tags supply it, or else it is 1.
// Every output gets the tags of all inputs, once, and a tag with its row of H at each change.
// Any thread may call the setters.
// It has large buffers on both sides, for speed, unless set_max_output_buffer() is called on it.
class GR_PMSTSK_API vlc_channel : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<vlc_channel>;
    // Channels that are given no seed have independent noise, the same in each run of a program.
    // With `vector`, the float streams of a side share one port, whose item is a sample of each.
    static sptr make(const matrix &channel, double snr_db, std::optional<uint64_t> seed = {},
                     std::optional<double> mean_power = {}, bool vector = false);

    virtual void set_channel(const matrix &channel) = 0;
    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_mean_power(std::optional<double> mean_power) = 0;
    // Makes `snr_db` the SNR after averaging a slot of so many samples, at least 1. With no value,
    // the modulator's tags supply it. A new block has 1, so that `snr_db` is that of a sample.
    virtual void set_samples_per_slot(std::optional<double> samples_per_slot) = 0;
    virtual matrix channel() const = 0;
    virtual double snr_db() const = 0;
    virtual double received_snr_db() const = 0;
    virtual double mean_power() const = 0;

    // In place of H: [photodiode][LED][k] is the gain for light k samples old. channel() is then
    // their sum. Their number may change, up to PMSTSK_MAX_TAPS.
    virtual void set_taps(const std::vector<matrix> &taps) = 0;
    virtual std::vector<matrix> taps() const = 0;

    // As pmstsk_channel_set_trajectory: `steps` matrices, row-major, each for `samples` samples.
    // Every run of the flowgraph starts it again.
    virtual void set_trajectory(const double *gains, size_t steps, uint64_t samples) = 0;
};

} // namespace gr::pmstsk

#endif
