// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "stream_ports.h"

#include <gnuradio/pmstsk/intensity_modulator.h>
#include <pmstsk/differential.h>
#include <pmstsk/modulator.h>

#include <mutex>

namespace gr::pmstsk
{

class intensity_modulator_impl : public intensity_modulator
{
public:
    using core_ptr = owned<pmstsk_modulator, pmstsk_modulator_destroy>;

    intensity_modulator_impl(const codebook &book, core_ptr core, int samples_per_slot, bool vector,
                             bool differential)
        : gr::sync_interpolator(stream_ports::name("intensity_modulator", vector, 0, book.leds()),
                                gr::io_signature::make(1, 1, book.leds() * book.slots()),
                                stream_ports::signature(book.leds(), vector),
                                book.slots() * samples_per_slot),
          d_book(book), d_core(std::move(core)), d_out(book.leds(), vector),
          d_is_differential(differential)
    {
        if (differential)
            set_tag_propagation_policy(TPP_DONT);
        d_out.size_buffers(d_min_output_buffer);
    }

    void set_drive(const drive_settings &drive) override
    {
        const pmstsk_drive settings = drive.core();
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_modulator_set_drive, d_core.get(), &settings);
    }

    pmstsk_drive_range drive_range() const override
    {
        const std::lock_guard lock(d_mutex);
        return pmstsk_modulator_range(d_core.get());
    }

    // The scheduler fills at most half of a buffer at a time, so one under two blocks would stall.
    bool check_topology(int, int outputs) override
    {
        const long least = 2L * output_multiple();
        for (int port = 0; port < outputs; port++)
            if (max_output_buffer(port) > 0 && max_output_buffer(port) < least)
                set_max_output_buffer(port, least);
        return true;
    }

    bool start() override
    {
        d_drive_tags = {};
        return true;
    }

    // The reference block of a differential stream is the one output that takes no input.
    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (!d_is_differential || nitems_written(0) > 0)
            return gr::sync_interpolator::general_work(room, available, inputs, outputs);
        const std::lock_guard lock(d_mutex);
        d_drive_tags.update(*this, pmstsk_modulator_range(d_core.get()), 0,
                            int(interpolation()) / d_book.slots());
        d_encoded.resize(area());
        pmstsk_differential_start(&d_encoder, d_book.core(), d_encoded.data());
        emit(d_encoded.data(), int(interpolation()), outputs);
        return int(interpolation());
    }

    int work(int count, gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) override
    try {
        const size_t blocks = count / interpolation();
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, blocks, tag_keys().codebook);
        require_intensities(tags, d_book);

        const std::lock_guard lock(d_mutex);
        const pmstsk_drive_range range = pmstsk_modulator_range(d_core.get());
        const int samples_per_slot = int(interpolation()) / d_book.slots();
        d_drive_tags.update(*this, range, 0, samples_per_slot);
        // Once more, in case the first samples are skipped to make up for a filter's delay.
        if (const uint64_t ahead = codebook_tag_blocks[1] - nitems_read(0); ahead < blocks)
            drive_tagger().update(*this, range, int(ahead * interpolation()), samples_per_slot);
        const auto *levels = static_cast<const uint8_t *>(inputs[0]);
        emit(d_is_differential ? encode(levels, blocks) : levels, count, outputs);
        return count;
    } catch (const std::exception &error) {
        return end_on_error(d_logger, error);
    }

private:
    size_t area() const { return size_t(d_book.leds()) * d_book.slots(); }

    // Also passes the tags on, since the reference delays them all by a block.
    const uint8_t *encode(const uint8_t *words, size_t blocks)
    {
        std::vector<gr::tag_t> tags;
        get_tags_in_window(tags, 0, 0, blocks);
        for (gr::tag_t &tag : tags) {
            tag.offset = nitems_written(0) + (tag.offset - nitems_read(0)) * interpolation();
            if (tag.key == tag_keys().codebook)
                tag.value = as_differential(tag.value);
            for (int port = 0; port < d_out.ports(); port++)
                add_item_tag(port, tag);
        }
        d_encoded.resize(blocks * area());
        pmstsk_differential_encode(&d_encoder, d_book.core(), words, blocks, d_encoded.data());
        return d_encoded.data();
    }

    void emit(const uint8_t *levels, int count, gr_vector_void_star &outputs)
    {
        const int length = int(interpolation());
        for (int done = 0; done < count;) {
            const int piece = d_out.piece((count - done) / length, length);
            done += d_out.write(outputs, done, piece * length, [&](float *const *leds) {
                pmstsk_modulator_run(d_core.get(), levels, piece, leds);
                return piece * length;
            });
            levels += piece * area();
        }
    }

    const codebook d_book;
    const core_ptr d_core;
    stream_ports d_out;
    const bool d_is_differential;
    pmstsk_differential d_encoder{};
    std::vector<uint8_t> d_encoded;
    mutable std::mutex d_mutex;
    drive_tagger d_drive_tags;
};

intensity_modulator::sptr intensity_modulator::make(const codebook &book, double mean_power,
                                                    int samples_per_slot, bool vector,
                                                    bool differential)
{
    if (differential)
        checked(pmstsk_differential_check, book.core());
    intensity_modulator_impl::core_ptr core(
        checked(pmstsk_modulator_create, book.core(), mean_power, samples_per_slot));
    return gnuradio::make_block_sptr<intensity_modulator_impl>(
        book, std::move(core), samples_per_slot, vector, differential);
}

} // namespace gr::pmstsk
