// SPDX-License-Identifier: GPL-3.0-or-later
// The decoder's ports, settings and status. tagged_detector.h has the decoding.
#include "messages.h"
#include "status_port.h"
#include "stream_ports.h"
#include "tagged_detector.h"

#include <gnuradio/pmstsk/soft_decoder.h>

#include <mutex>

namespace gr::pmstsk
{

// Only the block's own thread touches the detector, so a long search delays no setter or status().
class soft_decoder_impl : public soft_decoder
{
public:
    struct settings {
        given_channel channel;
        double noise_variance;
    };

    soft_decoder_impl(const codebook &book, tagged_detector::core_ptr core,
                      const pmstsk_detector_info &info, const std::vector<int> &input_sizes,
                      int photodiodes, decoder_output output, const settings &given, bool vector)
        : gr::block(stream_ports::name("soft_decoder", vector, photodiodes, 0),
                    gr::io_signature::makev(int(input_sizes.size()), int(input_sizes.size()),
                                            input_sizes),
                    gr::io_signature::make(1, 1, output.item_size())),
          d_book(book), d_photodiodes(photodiodes), d_slots(book.slots()),
          d_in(photodiodes, vector),
          d_detector(book, std::move(core), info, photodiodes, d_in.ports(), std::move(output)),
          d_has_weights(int(input_sizes.size()) > d_in.ports() && !d_detector.is_differential()),
          d_wanted(given), d_status_port(*this, d_logger, d_book, d_photodiodes)
    {
        set_relative_rate(book.bits(), d_slots * d_detector.output().item_bits());
        set_tag_propagation_policy(TPP_DONT);
        d_detector.get_status(d_status);
    }

    void set_channel(const matrix &channel) override
    {
        change([&](settings &next) {
            next.channel.gains = channel.empty() ? std::vector<double>()
                                                 : flatten(channel, d_photodiodes, d_book.leds());
        });
    }

    void set_mean_power(std::optional<double> mean_power) override
    {
        change([&](settings &next) { next.channel.mean_power = mean_power; });
    }

    void set_noise_variance(double noise_variance) override
    {
        checked(pmstsk_check_noise_variance, noise_variance);
        change([&](settings &next) { next.noise_variance = noise_variance; });
    }

    int photodiodes() const override { return d_photodiodes; }

    pmstsk_detector_status status() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_status;
    }

    std::string error() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_error;
    }

    bool start() override
    {
        d_was_unlocked = !d_runs.is_new_run(*this);
        if (d_was_unlocked)
            return true;
        d_detector.restart();
        d_status_port.forget_samples();
        d_warned_unsure = false;
        const std::lock_guard lock(d_mutex);
        d_detector.get_status(d_status);
        d_error.clear();
        d_is_wanted_new = true;
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool can_work = !d_detector.output().is_empty() || has_input_ended();
        for (size_t port = 0; port < required.size(); port++)
            required[port] = can_work ? 0 : items_per_block(port);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    try {
        if (d_was_unlocked)
            throw std::runtime_error(
                "the flowgraph was locked and unlocked. GNU Radio then drops or repeats "
                "buffered items, which would shift all later bits; use stop(), wait() and "
                "start() instead, or the framed link");
        if (d_detector.output().is_empty() && !refill(available, inputs))
            return WORK_DONE;
        return d_detector.output().give(outputs[0], room);
    } catch (const std::exception &error) {
        const int done = end_on_error(d_logger, error);
        report(true, error.what());
        return done;
    }

private:
    // A shorter stream can leave the detector unsure however varied its data is.
    static constexpr uint64_t unsure_blocks = 4096;

    template <typename Change>
    void change(Change change_settings)
    {
        const std::lock_guard lock(d_mutex);
        settings next = d_wanted;
        change_settings(next);
        next.channel.check(d_photodiodes, d_book.leds());
        d_wanted = std::move(next);
        d_is_wanted_new = true;
    }

    void adopt_settings()
    {
        const std::lock_guard lock(d_mutex);
        if (std::exchange(d_is_wanted_new, false))
            d_detector.configure(d_wanted.channel, d_wanted.noise_variance);
    }

    // The inputs that advance together. A differential stream has one block more than the mapper
    // has words, so there an input for those words is only drained.
    int ports_in_step() const { return d_in.ports() + d_has_weights; }

    int items_per_block(size_t port) const
    {
        return int(port) < d_in.ports() ? d_slots : d_has_weights;
    }

    bool has_input_ended() const
    {
        for (int port = 0; port < ports_in_step(); port++)
            if (port_has_ended(*this, port, items_per_block(port)))
                return true;
        return false;
    }

    // Decodes what has arrived. False once the stream has ended and nothing more is held.
    bool refill(const gr_vector_int &available, const gr_vector_const_void_star &inputs)
    {
        // Large codebooks are slow, and stop() has to wait for the call to end.
        int blocks = d_book.bits() <= 12 ? 8192 : 512;
        for (int port = 0; port < ports_in_step(); port++)
            blocks = std::min(blocks, available[port] / items_per_block(port));
        if (ports_in_step() < int(available.size()))
            consume(ports_in_step(), available.back());
        adopt_settings();
        d_detector.reserve(blocks);
        const bool ended = blocks == 0 && has_input_ended();
        if (ended)
            d_detector.end_stream();
        for (int first = 0, piece = 0; first < blocks; first += piece) {
            piece = d_in.piece(blocks - first, d_slots);
            decode(inputs, first, piece, blocks - first - piece);
        }
        const bool is_over = ended && d_detector.output().is_empty();
        report(is_over);
        return !is_over;
    }

    // Decodes and consumes `blocks` blocks. The `first` blocks of `inputs` are consumed already,
    // and `later` ones follow at once.
    void decode(const gr_vector_const_void_star &inputs, int first, int blocks, int later)
    {
        const auto rows = d_in.read(inputs, first * d_slots, blocks * d_slots);
        const float *const *streams = rows.data();
        for (int n = 0; n < d_photodiodes; n++)
            std::copy_n(streams[n] + (blocks - 1) * d_slots, d_slots, &d_block[n * d_slots]);
        d_status_port.record(streams, size_t(blocks) * d_slots, size_t(later) * d_slots);
        if (d_has_weights) {
            d_weights.resize(blocks);
            const auto *sent = static_cast<const uint8_t *>(inputs.back());
            pmstsk_block_weights(d_book.core(), sent + size_t(first) * d_book.leds() * d_slots,
                                 blocks, d_weights.data());
        }
        const tagged_detector::piece piece{streams, d_has_weights ? d_weights.data() : nullptr,
                                           blocks, nitems_read(0)};
        for (const auto &tag :
             d_detector.decode(piece, input_tags(*this, d_in.ports(), blocks * d_slots)))
            add_item_tag(0, tag);
        for (int port = 0; port < ports_in_step(); port++)
            consume(port, blocks * items_per_block(port));
    }

    // `error` is the reason why the block stops, if it does.
    void report(bool last, const char *error = "")
    {
        {
            const std::lock_guard lock(d_mutex);
            d_detector.get_status(d_status);
            d_error = error;
        }
        // Only this thread changes the status and the error, so it reads them without the lock.
        if (d_status.lock == PMSTSK_UNSURE && d_status.blocks >= unsure_blocks &&
            d_status.losses == 0 && !std::exchange(d_warned_unsure, true))
            d_logger->warn("unsure of the channel, so the output may be wrong: the data is too "
                           "repetitive to estimate it, or the PAM levels are uneven. The mapper "
                           "takes whole bytes, so give a Random Source the Maximum 256. Scramble "
                           "other data, or use the framed link");
        d_status_port.report({pmstsk_lock_name(d_status.lock), d_status.losses}, last,
                             [&] { return describe(d_status, last); });
    }

    pmt::pmt_t describe(const pmstsk_detector_status &now, bool last)
    {
        pmt::pmt_t fields = make_fields({{"block", pmt::init_f32vector(d_block.size(), d_block)},
                                         {"blocks", pmt::from_uint64(now.blocks)},
                                         {"erasures", pmt::from_uint64(now.erasures)},
                                         {"overruns", pmt::from_uint64(now.overruns)}});
        if (now.learns) {
            const std::vector<float> gains(now.gains, now.gains + d_photodiodes * d_book.leds());
            fields = make_fields({{"state", pmt::mp(pmstsk_lock_name(now.lock))},
                                  {"losses", pmt::from_uint64(now.losses)},
                                  {"channel", pmt::init_f32vector(gains.size(), gains)},
                                  {"noise_variance", pmt::from_double(now.noise_variance)},
                                  {"snr_db", pmt::from_double(now.snr_db)},
                                  {"received_snr_db", pmt::from_double(now.received_snr_db)}},
                                 fields);
        }
        // Out of lock, the estimate of H may be wrong, and a margin from it would mislead.
        if (now.learns && now.lock == PMSTSK_LOCKED)
            fields = d_margin.add_to(fields, last, [&] {
                return pmstsk_find_margin_budget(d_book.core(), now.gains, d_photodiodes,
                                                 now.snr_db, nullptr, 0);
            });
        else
            d_margin = {};
        return d_error.empty() ? fields : make_fields({{"error", pmt::mp(d_error)}}, fields);
    }

    const codebook d_book;
    const int d_photodiodes, d_slots;
    stream_ports d_in;
    tagged_detector d_detector;
    const bool d_has_weights; // whether the last input gives them

    mutable std::mutex d_mutex; // for these four
    settings d_wanted;
    bool d_is_wanted_new = true;
    pmstsk_detector_status d_status{};
    std::string d_error;

    run_watch d_runs;
    bool d_was_unlocked = false, d_warned_unsure = false;
    std::vector<uint8_t> d_weights;
    std::vector<float> d_block = std::vector<float>(size_t(d_photodiodes) * d_slots);
    margin_fields d_margin;
    status_port d_status_port;
};

soft_decoder::sptr soft_decoder::make(const codebook &book, const std::string &detector,
                                      const matrix &channel, const std::string &output,
                                      double noise_variance, int photodiodes,
                                      std::optional<double> mean_power, known_weight weights,
                                      double llr_scale, bool vector)
{
    // In a BER flowgraph the source also feeds an error counter, whose buffer must take all that
    // the decoder holds back. GNU Radio's usual one has 65,536 bytes, and each may be a single bit.
    constexpr size_t most_held_bits = 49152;

    decoder_output items(output, book.bits(), llr_scale);
    if (photodiodes == 0)
        photodiodes = channel.empty() ? book.leds() : static_cast<int>(channel.size());
    soft_decoder_impl::settings given{{{}, mean_power}, noise_variance};
    if (!channel.empty())
        given.channel.gains = flatten(channel, photodiodes, book.leds());
    given.channel.check(photodiodes, book.leds());

    const char *usual = channel.empty() ? "adaptive" : "ml";
    const auto *info = checked(pmstsk_detector_find, detector.empty() ? usual : detector.c_str());
    const std::vector<double> dark(PMSTSK_MAX_PHOTODIODES * PMSTSK_MAX_LEDS);
    pmstsk_detector_options options{};
    options.name = info->name;
    options.photodiodes = photodiodes;
    options.gains = channel.empty() ? dark.data() : given.channel.gains.data();
    options.soft = items.is_soft();
    options.noise_variance = noise_variance;
    options.known_weight =
        weights == known_weight::yes ||
        (weights == known_weight::automatic && (info->offers & PMSTSK_OFFERS_KNOWN_WEIGHT));
    options.max_backlog = most_held_bits / std::max(book.bits(), 1);
    options.cancelled = [] { return boost::this_thread::interruption_requested(); };
    tagged_detector::core_ptr core(checked(pmstsk_detector_create, book.core(), &options));

    std::vector<int> input_sizes(vector ? 1 : photodiodes,
                                 (vector ? photodiodes : 1) * int(sizeof(float)));
    if (weights != known_weight::no)
        input_sizes.push_back(book.leds() * book.slots());
    return gnuradio::make_block_sptr<soft_decoder_impl>(
        book, std::move(core), *info, input_sizes, photodiodes, std::move(items), given, vector);
}

} // namespace gr::pmstsk
