// SPDX-License-Identifier: GPL-3.0-or-later
#include "large_buffers.h"
#include "streams.h"

#include <gnuradio/pmstsk/vlc_channel.h>
#include <pmstsk/channel.h>

#include <mutex>
#include <numeric>

namespace gr::pmstsk
{

class vlc_channel_impl : public vlc_channel
{
public:
    using core_ptr = owned<pmstsk_channel, pmstsk_channel_destroy>;

    vlc_channel_impl(const matrix &channel, core_ptr core, double snr_db, double mean_power)
        : gr::sync_block("vlc_channel", float_ports(column_count(channel)),
                         float_ports(static_cast<int>(channel.size()))),
          d_photodiodes(static_cast<int>(channel.size())), d_leds(column_count(channel)),
          d_core(std::move(core)), d_taps(flatten(channel, d_photodiodes, d_leds))
    {
        set_noise(snr_db, mean_power);
        set_tag_propagation_policy(TPP_DONT);
        // Not through set_min_output_buffer(), which logs. A user's maximum still wins.
        d_min_output_buffer.assign(d_photodiodes, large_buffers::samples);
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

    void set_snr_db(double snr_db) override
    {
        const std::lock_guard lock(d_mutex);
        set_noise(snr_db, d_mean_power);
    }

    void set_mean_power(double mean_power) override
    {
        const std::lock_guard lock(d_mutex);
        set_noise(d_snr_db, mean_power);
    }

    matrix channel() const override
    {
        matrix sums;
        for (const auto &row : taps()) {
            sums.emplace_back();
            for (const auto &link : row)
                sums.back().push_back(std::accumulate(link.begin(), link.end(), 0.0));
        }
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
        return d_mean_power;
    }

    bool check_topology(int, int outputs) override
    {
        d_buffers.ask(*this, outputs);
        return true;
    }

    bool start() override
    {
        d_buffers.settle(*this, 1);
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        for (const auto &tag : merged_tags(*this, count))
            for (int port = 0; port < d_photodiodes; port++)
                add_item_tag(port, tag);
        const std::lock_guard lock(d_mutex);
        pmstsk_channel_run(d_core.get(), float_inputs(inputs), float_outputs(outputs), count);
        return count;
    }

private:
    int length_of(const std::vector<double> &taps) const
    {
        return static_cast<int>(taps.size() / d_photodiodes / d_leds);
    }

    void store(std::vector<double> taps)
    {
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_channel_set_taps, d_core.get(), taps.data(), length_of(taps));
        d_taps = std::move(taps);
    }

    void set_noise(double snr_db, double mean_power)
    {
        checked(pmstsk_channel_set_snr, d_core.get(), snr_db, mean_power);
        d_snr_db = snr_db;
        d_mean_power = mean_power;
    }

    const int d_photodiodes, d_leds;
    const core_ptr d_core;
    large_buffers d_buffers;
    mutable std::mutex d_mutex;
    std::vector<double> d_taps;
    double d_snr_db = 0, d_mean_power = 1;
};

vlc_channel::sptr vlc_channel::make(const matrix &channel, double snr_db, uint64_t seed,
                                    double mean_power)
{
    const int photodiodes = static_cast<int>(channel.size()), leds = column_count(channel);
    const auto gains = flatten(channel, photodiodes, leds);
    vlc_channel_impl::core_ptr core(
        checked(pmstsk_channel_create, gains.data(), photodiodes, leds, snr_db, seed));
    return gnuradio::make_block_sptr<vlc_channel_impl>(channel, std::move(core), snr_db,
                                                       mean_power);
}

} // namespace gr::pmstsk
