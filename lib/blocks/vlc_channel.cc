// SPDX-License-Identifier: GPL-3.0-or-later
#include "arguments.h"
#include "large_buffers.h"
#include "link_tags.h"
#include "stream_ports.h"

#include <gnuradio/pmstsk/vlc_channel.h>
#include <pmstsk/channel.h>

#include <atomic>
#include <cmath>
#include <mutex>
#include <numeric>

namespace gr::pmstsk
{

class vlc_channel_impl : public vlc_channel
{
public:
    using core_ptr = owned<pmstsk_channel, pmstsk_channel_destroy>;

    vlc_channel_impl(const matrix &channel, core_ptr core, double snr_db,
                     std::optional<double> mean_power, bool vector)
        : gr::sync_block(
              stream_ports::name("vlc_channel", vector, column_count(channel), int(channel.size())),
              stream_ports::signature(column_count(channel), vector),
              stream_ports::signature(int(channel.size()), vector)),
          d_photodiodes(static_cast<int>(channel.size())), d_leds(column_count(channel)),
          d_core(std::move(core)), d_in(d_leds, vector), d_out(d_photodiodes, vector),
          d_taps(flatten(channel, d_photodiodes, d_leds))
    {
        set_noise(snr_db, mean_power);
        set_tag_propagation_policy(TPP_DONT);
        // Not through set_min_output_buffer(), which logs. A user's maximum still wins.
        d_min_output_buffer.assign(d_out.ports(), large_buffers::samples);
    }

    void set_channel(const matrix &channel) override
    {
        store(flatten(channel, d_photodiodes, d_leds));
    }

    void set_taps(const std::vector<matrix> &taps) override
    {
        matrix shape;
        for (const auto &row : taps)
            shape.emplace_back(row.size());
        flatten(shape, d_photodiodes, d_leds);
        std::vector<double> all;
        for (const auto &row : taps) {
            for (const auto &link : row) {
                if (link.size() != taps[0][0].size())
                    throw std::invalid_argument("every link must have the same number of taps");
                all.insert(all.end(), link.begin(), link.end());
            }
        }
        store(std::move(all));
    }

    void set_trajectory(const double *gains, size_t steps, uint64_t samples) override
    {
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_channel_set_trajectory, d_core.get(), gains, steps, samples);
        follow_trajectory();
    }

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_mutex);
        set_noise(snr_db, d_mean_power);
    }

    void set_mean_power(std::optional<double> mean_power) override
    {
        const std::lock_guard lock(d_mutex);
        set_noise(d_snr_db, mean_power);
    }

    void set_samples_per_slot(std::optional<double> samples_per_slot) override
    {
        if (samples_per_slot)
            in_range("samples_per_slot", *samples_per_slot, 1, 1e5);
        const std::lock_guard lock(d_mutex);
        d_samples_per_slot = samples_per_slot;
        set_noise(d_snr_db, d_mean_power);
    }

    matrix channel() const override
    {
        const std::lock_guard lock(d_mutex);
        matrix sums;
        for (int photodiode = 0; photodiode < d_photodiodes; photodiode++)
            sums.push_back(row_of(photodiode));
        return sums;
    }

    std::vector<matrix> taps() const override
    {
        const std::lock_guard lock(d_mutex);
        const int length = length_of(d_taps);
        std::vector<matrix> rows(d_photodiodes);
        auto link = d_taps.begin();
        for (auto &row : rows)
            for (int led = 0; led < d_leds; led++, link += length)
                row.emplace_back(link, link + length);
        return rows;
    }

    double snr_db() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_snr_db;
    }

    double received_snr_db() const override
    {
        const auto gains = flatten(channel(), d_photodiodes, d_leds);
        return snr_db() + pmstsk_path_gain_db(gains.data(), d_photodiodes, d_leds);
    }

    double mean_power() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_mean_power.value_or(d_tagged_power);
    }

    bool check_topology(int, int outputs) override
    {
        d_buffers.ask(*this, outputs);
        return true;
    }

    bool start() override
    {
        d_buffers.settle(*this, 1);
        const std::lock_guard lock(d_mutex);
        d_rows_changed = true;
        if (d_runs.is_new_run(*this)) {
            pmstsk_channel_rewind(d_core.get());
            follow_trajectory();
            d_upstream = link_description(d_in.ports());
            d_tagged_power = 1;
            set_noise(d_snr_db, d_mean_power);
        }
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    try {
        const std::lock_guard lock(d_mutex);
        int done = 0;
        for (const auto &[tag, port] : input_tags(*this, d_in.ports(), count)) {
            if (link_description::concerns(tag)) {
                done = pass(inputs, outputs, done, int(tag.offset - nitems_read(0)));
                d_upstream.take(tag, port);
                (tag.key == tag_keys().channel ? d_rows_changed : d_power_changed) = true;
            }
            for (int out = 0; tag.key != tag_keys().channel && out < d_out.ports(); out++)
                add_item_tag(out, tag);
        }
        return pass(inputs, outputs, done, count);
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    // Computes the samples from `first` up to `end`, which it returns.
    int pass(const gr_vector_const_void_star &inputs, const gr_vector_void_star &outputs, int first,
             int end)
    {
        while (first < end) {
            if (d_power_changed)
                set_noise(d_snr_db, d_mean_power);
            if (d_rows_changed)
                tag_rows(first);
            uint64_t steady = 0;
            pmstsk_channel_trajectory_step(d_core.get(), &steady);
            const int count = int(std::min<uint64_t>(d_in.piece(d_out.piece(end - first)), steady));

            const auto leds = d_in.read(inputs, first, count);
            first += d_out.write(outputs, first, count, [&](float *const *photodiodes) {
                pmstsk_channel_run(d_core.get(), leds.data(), photodiodes, count);
                return count;
            });
            if (uint64_t(count) == steady)
                follow_trajectory();
        }
        return end;
    }

    void tag_rows(int sample)
    {
        for (int n = 0; n < d_photodiodes; n++)
            tag_output(*this, n % d_out.ports(), sample, tag_keys().channel,
                       d_upstream.row_tag(n, row_of(n)));
        d_rows_changed = false;
    }

    void follow_trajectory()
    {
        uint64_t samples = 0;
        if (const double *gains = pmstsk_channel_trajectory_step(d_core.get(), &samples)) {
            d_taps.assign(gains, gains + d_photodiodes * d_leds);
            d_rows_changed = true;
        }
    }

    int length_of(const std::vector<double> &taps) const
    {
        return static_cast<int>(taps.size() / d_photodiodes / d_leds);
    }

    // A row of H, which is the sum of the taps.
    std::vector<double> row_of(int photodiode) const
    {
        const std::ptrdiff_t length = length_of(d_taps);
        std::vector<double> row(d_leds);
        auto link = d_taps.begin() + photodiode * length * d_leds;
        for (int led = 0; led < d_leds; led++, link += length)
            row[led] = std::accumulate(link, link + length, 0.0);
        return row;
    }

    void store(std::vector<double> taps)
    {
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_channel_set_taps, d_core.get(), taps.data(), length_of(taps));
        d_taps = std::move(taps);
        d_rows_changed = true;
    }

    void set_noise(double snr_db, std::optional<double> mean_power)
    {
        if (!mean_power)
            d_tagged_power = d_upstream.mean_power().value_or(1);
        d_power_changed = false;
        // Averaging a slot divides the noise's variance by the number of its samples.
        const double samples =
            d_samples_per_slot ? *d_samples_per_slot : d_upstream.samples_per_slot();
        // A modulator may be set to no power at all, and the noise then vanishes with it.
        checked(pmstsk_channel_set_snr, d_core.get(), snr_db,
                mean_power.value_or(std::max(d_tagged_power, 1e-300)) * std::sqrt(samples));
        d_snr_db = snr_db;
        d_mean_power = mean_power;
    }

    const int d_photodiodes, d_leds;
    const core_ptr d_core;
    stream_ports d_in, d_out;
    large_buffers d_buffers;
    run_watch d_runs;

    mutable std::mutex d_mutex;
    std::vector<double> d_taps;
    double d_snr_db = 0, d_tagged_power = 1;
    std::optional<double> d_mean_power;           // the user's, which wins over the tags
    std::optional<double> d_samples_per_slot = 1; // none to follow the tags
    link_description d_upstream{d_in.ports()};
    bool d_rows_changed = true, d_power_changed = false; // since the last sample
};

// Far from the seeds that people type, and from those that Python gives to arrays.
static std::atomic<uint64_t> next_unused_seed{UINT64_C(3) << 62};

vlc_channel::sptr vlc_channel::make(const matrix &channel, double snr_db,
                                    std::optional<uint64_t> seed, std::optional<double> mean_power,
                                    bool vector)
{
    const int photodiodes = static_cast<int>(channel.size()), leds = column_count(channel);
    const auto gains = flatten(channel, photodiodes, leds);
    vlc_channel_impl::core_ptr core(checked(pmstsk_channel_create, gains.data(), photodiodes, leds,
                                            snr_db, seed ? *seed : next_unused_seed++));
    return gnuradio::make_block_sptr<vlc_channel_impl>(channel, std::move(core), snr_db, mean_power,
                                                       vector);
}

} // namespace gr::pmstsk
