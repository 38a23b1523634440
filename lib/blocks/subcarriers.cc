// SPDX-License-Identifier: GPL-3.0-or-later
#include "large_buffers.h"
#include "link_tags.h"
#include "stream_ports.h"

#include <gnuradio/pmstsk/subcarriers.h>
#include <pmstsk/subcarriers.h>

namespace gr::pmstsk
{

namespace
{

gr::io_signature::sptr radio_port()
{
    return gr::io_signature::make(1, 1, sizeof(gr_complex));
}

} // namespace

class subcarrier_modulator_impl : public subcarrier_modulator
{
public:
    using core_ptr = owned<pmstsk_subcarrier_modulator, pmstsk_subcarrier_modulator_destroy>;

    subcarrier_modulator_impl(core_ptr core, int leds, int oversampling)
        : gr::sync_interpolator("subcarrier_modulator", float_ports(leds), radio_port(),
                                oversampling),
          d_core(std::move(core))
    {
        set_tag_propagation_policy(TPP_DONT);
        d_min_output_buffer.assign(1, buffer_samples);
    }

    bool start() override
    {
        if (d_runs.is_new_run(*this))
            pmstsk_subcarrier_modulator_reset(d_core.get());
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        const int samples = count / int(interpolation());
        pmstsk_subcarrier_modulator_run(d_core.get(), float_inputs(inputs), samples,
                                        float_outputs(outputs)[0]);
        for (const auto &each : input_tags(*this, int(inputs.size()), samples)) {
            gr::tag_t tag = each.tag;
            if (tag_keys().gives_scale(tag.key))
                continue;
            tag.offset *= interpolation();
            add_item_tag(0, tag);
        }
        return count;
    }

private:
    // GNU Radio's usual buffer would leave each call only a few hundred samples of each LED.
    static constexpr long buffer_samples = 32768;

    const core_ptr d_core;
    run_watch d_runs;
};

class subcarrier_demodulator_impl : public subcarrier_demodulator
{
public:
    using core_ptr = owned<pmstsk_subcarrier_demodulator, pmstsk_subcarrier_demodulator_destroy>;

    subcarrier_demodulator_impl(core_ptr core, int photodiodes, int oversampling, bool vector)
        : gr::sync_decimator(stream_ports::name("subcarrier_demodulator", vector, 0, photodiodes),
                             radio_port(), stream_ports::signature(photodiodes, vector),
                             oversampling),
          d_core(std::move(core)), d_out(photodiodes, vector)
    {
        d_out.size_buffers(d_min_output_buffer);
    }

    bool check_topology(int, int outputs) override
    {
        d_buffers.ask(*this, outputs);
        return true;
    }

    bool start() override
    {
        d_buffers.settle(*this, 1.0 / decimation());
        if (d_runs.is_new_run(*this))
            pmstsk_subcarrier_demodulator_reset(d_core.get());
        return true;
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    {
        for (int done = 0; done < count;) {
            const int piece = d_out.piece(count - done);
            const float *radio = float_inputs(inputs)[0] + size_t(2) * done * decimation();
            done += d_out.write(outputs, done, piece, [&](float *const *envelopes) {
                pmstsk_subcarrier_demodulator_run(d_core.get(), radio, piece, envelopes);
                return piece;
            });
        }
        return count;
    }

private:
    const core_ptr d_core;
    stream_ports d_out;
    large_buffers d_buffers;
    run_watch d_runs;
};

subcarrier_modulator::sptr subcarrier_modulator::make(int leds, int oversampling)
{
    subcarrier_modulator_impl::core_ptr core(
        checked(pmstsk_subcarrier_modulator_create, leds, oversampling));
    return gnuradio::make_block_sptr<subcarrier_modulator_impl>(std::move(core), leds,
                                                                oversampling);
}

subcarrier_demodulator::sptr subcarrier_demodulator::make(int photodiodes, int oversampling,
                                                          bool vector)
{
    subcarrier_demodulator_impl::core_ptr core(
        checked(pmstsk_subcarrier_demodulator_create, photodiodes, oversampling));
    return gnuradio::make_block_sptr<subcarrier_demodulator_impl>(std::move(core), photodiodes,
                                                                  oversampling, vector);
}

} // namespace gr::pmstsk
