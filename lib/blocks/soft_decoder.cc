// SPDX-License-Identifier: GPL-3.0-or-later
#include "input_levels.h"
#include "status_port.h"
#include "streams.h"
#include "subscribers.h"

#include <gnuradio/pmstsk/soft_decoder.h>
#include <pmstsk/mapping.h>

#include <cstring>
#include <mutex>

namespace gr::pmstsk
{

class soft_decoder_impl : public soft_decoder
{
public:
    using core_ptr = owned<pmstsk_detector, pmstsk_detector_destroy>;

    soft_decoder_impl(const codebook &book, core_ptr core, int photodiodes, bool soft, bool packed,
                      std::vector<double> gains, double mean_power)
        : gr::block("soft_decoder", float_ports(photodiodes),
                    gr::io_signature::make(1, 1, soft ? sizeof(float) : 1)),
          d_book(book), d_core(std::move(core)), d_photodiodes(photodiodes), d_slots(book.slots()),
          d_bits(book.bits()), d_item_bits(packed ? 8 : 1), d_soft(soft),
          d_block(photodiodes * d_slots)
    {
        make_room();
        apply(std::move(gains), mean_power);
        set_relative_rate(d_bits, d_slots * d_item_bits);
        set_tag_propagation_policy(TPP_DONT);
    }

    void set_channel(const matrix &channel) override
    {
        const std::lock_guard lock(d_mutex);
        apply(flatten(channel, d_photodiodes, d_book.leds()), d_mean_power);
    }

    void set_mean_power(double mean_power) override
    {
        const std::lock_guard lock(d_mutex);
        apply(d_gains, mean_power);
    }

    void set_noise_variance(double noise_variance) override
    {
        const std::lock_guard lock(d_mutex);
        checked(pmstsk_detector_set_noise_variance, d_core.get(), noise_variance);
    }

    int photodiodes() const override { return d_photodiodes; }

    pmstsk_detector_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        pmstsk_detector_status status;
        pmstsk_detector_get_status(d_core.get(), &status);
        return status;
    }

    // New buffers mean a new stream, which owes nothing to a stopped one.
    bool start() override
    {
        if (nitems_read(0) == 0) {
            const std::lock_guard lock(d_mutex);
            pmstsk_detector_reset(d_core.get());
            d_held = d_next = d_end = 0;
            d_queue = {};
        }
        return true;
    }

    bool stop() override
    {
        d_monitors.stop();
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool can_work = d_next < d_end || input_has_ended(*this, d_slots);
        std::fill(required.begin(), required.end(), can_work ? 0 : d_slots);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (d_next == d_end) {
            const int blocks = *std::min_element(available.begin(), available.end()) / d_slots;
            if (blocks > 0)
                decode(inputs, std::min(blocks, max_blocks));
            else if (input_has_ended(*this, d_slots) && !finish())
                return WORK_DONE;
        }
        const size_t count = std::min<size_t>(room, d_end - d_next);
        if (d_llrs.empty())
            std::memcpy(outputs[0], d_bytes.data() + d_next, count);
        else
            std::memcpy(outputs[0], d_llrs.data() + d_next, count * sizeof(float));
        d_next += count;
        return static_cast<int>(count);
    }

private:
    static constexpr int max_blocks = 8192;

    void apply(std::vector<double> gains, double mean_power)
    {
        if (!(mean_power > 0 && mean_power <= 1e30))
            throw std::invalid_argument("mean_power is " + std::to_string(mean_power) +
                                        "; it must be above 0 and at most 1e30");
        std::vector<double> scaled(gains);
        for (double &gain : scaled)
            gain *= mean_power;
        if (!scaled.empty())
            checked(pmstsk_detector_set_gains, d_core.get(), scaled.data());
        d_gains = std::move(gains);
        d_mean_power = mean_power;
    }

    // The backlog grows when the detector is first asked to estimate the noise.
    void make_room()
    {
        d_labels.resize(max_blocks + pmstsk_detector_backlog(d_core.get()));
        if (d_soft)
            d_llrs.resize(d_labels.size() * d_bits);
        else
            d_bytes.resize(d_labels.size() * d_bits / d_item_bits + 1);
    }

    void decode(const gr_vector_const_void_star &inputs, int blocks)
    {
        for (auto &tag : merged_tags(*this, blocks * d_slots)) {
            const uint64_t block = d_held + (tag.offset - nitems_read(0)) / d_slots;
            const uint64_t bit = d_queue.count + block * d_bits;
            tag.offset = nitems_written(0) + (bit + d_item_bits - 1) / d_item_bits;
            add_item_tag(0, tag);
        }
        const pmstsk_blocks y{float_inputs(inputs), size_t(d_slots), size_t(blocks), nullptr};
        for (int n = 0; n < d_photodiodes; n++)
            std::copy_n(y.rows[n] + (blocks - 1) * d_slots, d_slots, &d_block[n * d_slots]);
        d_levels.take(y.rows, y.count * y.stride);
        d_held += blocks;
        {
            const std::lock_guard lock(d_mutex);
            make_room();
            stage(pmstsk_detector_run(d_core.get(), &y, d_labels.data(), llrs()));
        }
        consume_each(blocks * d_slots);
        report(false);
    }

    // Stages what the detector still holds. False once there is nothing more to give.
    bool finish()
    {
        {
            const std::lock_guard lock(d_mutex);
            stage(pmstsk_detector_flush(d_core.get(), d_labels.data(), llrs()));
        }
        if (d_end > 0)
            return true;
        d_monitors.wait_until_read();
        report(true);
        d_monitors.wait_until_read();
        return false;
    }

    float *llrs() { return d_llrs.empty() ? nullptr : d_llrs.data(); }

    void stage(size_t blocks)
    {
        d_held -= blocks;
        d_next = 0;
        if (d_soft)
            d_end = blocks * d_bits;
        else if (d_item_bits == 1)
            d_end = pmstsk_label_bits(d_bits, d_labels.data(), blocks, d_bytes.data());
        else
            d_end = pmstsk_pack_labels(&d_queue, d_bits, d_labels.data(), blocks, d_bytes.data());
    }

    void report(bool last)
    {
        const auto now = status();
        if (d_pacer.due({now.lock, now.losses}, last))
            d_monitors.offer(
                d_levels.add_to(decoder_message(now, d_photodiodes, d_book.leds(), d_block)));
    }

    const codebook d_book;
    const core_ptr d_core;
    const int d_photodiodes, d_slots, d_bits, d_item_bits;
    const bool d_soft;

    mutable std::mutex d_mutex;
    std::vector<double> d_gains;
    double d_mean_power = 1;

    size_t d_held = 0; // blocks taken but not yet decided
    std::vector<uint64_t> d_labels;
    pmstsk_bit_queue d_queue{};
    std::vector<uint8_t> d_bytes; // one of these two holds items d_next to d_end, still to go out
    std::vector<float> d_llrs;
    size_t d_next = 0, d_end = 0;
    std::vector<float> d_block;
    input_levels d_levels{d_photodiodes};
    subscribers d_monitors{*this, "status", d_logger};
    status_pacer<std::pair<pmstsk_lock, uint64_t>> d_pacer;
};

soft_decoder::sptr soft_decoder::make(const codebook &book, const std::string &detector,
                                      const matrix &channel, const std::string &output,
                                      double noise_variance, int photodiodes, double mean_power)
{
    if (output != "bytes" && output != "bits" && output != "llr")
        throw std::invalid_argument("output is '" + output + "'; it must be bytes, bits or llr");
    if (photodiodes == 0)
        photodiodes = channel.empty() ? book.leds() : static_cast<int>(channel.size());
    std::vector<double> gains;
    if (!channel.empty())
        gains = flatten(channel, photodiodes, book.leds());

    pmstsk_detector_options options{};
    options.name = detector.c_str();
    options.photodiodes = photodiodes;
    options.gains = gains.empty() ? nullptr : gains.data();
    options.soft = output == "llr";
    options.noise_variance = noise_variance;
    soft_decoder_impl::core_ptr core(checked(pmstsk_detector_create, book.core(), &options));
    return gnuradio::make_block_sptr<soft_decoder_impl>(
        book, std::move(core), photodiodes, options.soft, output == "bytes", gains, mean_power);
}

} // namespace gr::pmstsk
