// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "stream_ports.h"

#include <gnuradio/pmstsk/core.h>
#include <gnuradio/pmstsk/impairments.h>

#include <mutex>

namespace gr::pmstsk
{

class impairments_impl : public impairments
{
public:
    using core_ptr = owned<pmstsk_impairments, pmstsk_impairments_destroy>;

    impairments_impl(core_ptr core, int channels, const pmstsk_impairment_settings &settings,
                     bool vector)
        : gr::block(stream_ports::name("impairments", vector, channels, channels),
                    stream_ports::signature(channels, vector),
                    stream_ports::signature(channels, vector)),
          d_core(std::move(core)), d_in(channels, vector), d_out(channels, vector),
          d_sources(settings.order, settings.order + settings.order_count)
    {
        for (int port = int(d_sources.size()); port < channels; port++)
            d_sources.push_back(port);
        set_tag_propagation_policy(TPP_DONT);
        d_out.size_buffers(d_min_output_buffer);
    }

    void update(const pmstsk_impairment_settings &settings) override
    {
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_impairments_update, d_core.get(), &settings);
        checked(pmstsk_impairments_retime, d_core.get(), settings.delay, settings.clock_ppm);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_runs.is_new_run(*this)) {
            pmstsk_impairments_rewind(d_core.get());
            d_taken = d_made = 0;
        }
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        std::fill(required.begin(), required.end(), 1);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const std::lock_guard lock(d_mutex);
        const int offered = *std::min_element(available.begin(), available.end());
        int used = 0, written = 0;
        do {
            const int count = d_in.piece(offered - used), space = d_out.piece(room - written);
            const auto in = d_in.read(inputs, used, count);
            size_t taken = 0;
            written += d_out.write(outputs, written, space, [&](float *const *out) {
                return pmstsk_impairments_run(d_core.get(), in.data(), count, &taken, out, space);
            });
            used += int(taken);
        } while (used < offered && written < room);
        move_tags(used);
        consume_each(used);
        d_taken += used;
        d_made += written;
        return written;
    }

private:
    void move_tags(size_t used)
    {
        std::vector<gr::tag_t> tags;
        for (int port = 0; port < d_out.ports(); port++) {
            const int source = d_sources[port], input = source % d_in.ports();
            get_tags_in_window(tags, input, 0, used);
            for (auto &tag : tags) {
                if (tag_keys().gives_scale(tag.key))
                    continue;
                const uint64_t sample = d_taken + (tag.offset - nitems_read(input));
                const uint64_t place = pmstsk_impairments_locate(d_core.get(), source, sample);
                tag.offset = nitems_written(port) + (std::max(place, d_made) - d_made);
                add_item_tag(port, tag);
            }
        }
    }

    const core_ptr d_core;
    stream_ports d_in, d_out;
    std::vector<int> d_sources; // the input of each output
    std::mutex d_mutex;
    run_watch d_runs;
    uint64_t d_taken = 0, d_made = 0; // in this run; unlock() resets GNU Radio's own counts
};

impairments::sptr impairments::make(int channels, const pmstsk_impairment_settings &settings,
                                    bool vector)
{
    impairments_impl::core_ptr core(checked(pmstsk_impairments_create, channels, &settings));
    return gnuradio::make_block_sptr<impairments_impl>(std::move(core), channels, settings, vector);
}

} // namespace gr::pmstsk
