// SPDX-License-Identifier: GPL-3.0-or-later
// Runs a detector on a stream with the link's tags. It checks the codebook, changes the channel at
// the tagged sample, flushes at the end of a burst, and finds where the user's own tags belong in
// the output. A fault in the stream throws. Only one thread may use the class.
#ifndef GR_PMSTSK_TAGGED_DETECTOR_H
#define GR_PMSTSK_TAGGED_DETECTOR_H

#include "channel_knowledge.h"
#include "decoder_output.h"
#include "streams.h"
#include "waiting.h"

#include <pmstsk/detector.h>

#include <utility>

namespace gr::pmstsk
{

class tagged_detector
{
public:
    using core_ptr = owned<pmstsk_detector, pmstsk_detector_destroy>;

    // `ports` is the number of inputs on which the photodiodes' tags arrive.
    tagged_detector(const codebook &book, core_ptr core, const pmstsk_detector_info &info,
                    int photodiodes, int ports, decoder_output output)
        : d_book(book), d_core(std::move(core)), d_name(info.name), d_photodiodes(photodiodes),
          d_ports(ports), d_slots(book.slots()), d_bits(book.bits()),
          d_is_differential(info.needs & PMSTSK_NEEDS_DIFFERENTIAL),
          d_needs_channel(info.needs & PMSTSK_NEEDS_CHANNEL), d_output(std::move(output))
    {
    }

    bool is_differential() const { return d_is_differential; }
    decoder_output &output() { return d_output; }
    void get_status(pmstsk_detector_status &status) const
    {
        pmstsk_detector_get_status(d_core.get(), &status);
    }

    // Begins a new stream.
    void restart()
    {
        pmstsk_detector_reset(d_core.get());
        d_output.discard();
        d_stream = stream_state{link_description(d_ports)};
    }

    // Applies the user's settings from the next block on.
    void configure(const given_channel &channel, double noise_variance)
    {
        checked(pmstsk_detector_set_noise_variance, d_core.get(), noise_variance);
        d_given = channel;
        d_stream.changed_slot = 0;
    }

    // While the output is empty: makes room to decode so many more blocks, and to flush.
    void reserve(size_t blocks)
    {
        d_output.reserve(blocks + pmstsk_detector_backlog(d_core.get()));
    }

    // Some whole blocks of the input.
    struct piece {
        const float *const *streams; // one for each photodiode
        const uint8_t *weights;      // of each block, or null if they are not known
        int blocks;
        uint64_t offset; // of the first sample, as tags count it

        int sample_of(const gr::tag_t &tag) const { return int(tag.offset - offset); }
    };

    // Decodes a piece, whose `tags` are sorted by offset. Returns the user's own tags among them,
    // with their offsets in the output.
    std::vector<gr::tag_t> decode(const piece &in, const std::vector<input_tag> &tags)
    {
        check_codebook(tags);
        std::vector<gr::tag_t> passed;
        int done = 0;
        for (auto next = tags.begin(); next != tags.end();) {
            const int block = in.sample_of(next->tag) / d_slots;
            std::optional<int> padding;
            for (; next != tags.end() && in.sample_of(next->tag) / d_slots == block; ++next) {
                if (next->tag.key == tag_keys().burst_end)
                    padding = std::clamp(int(pmt::to_long(next->tag.value)), 0, d_bits);
                else if (link_description::concerns(next->tag))
                    done = take_channel_tag(in, done, *next);
                else if (next->tag.key != tag_keys().codebook)
                    passed.push_back(moved_to_output(next->tag, block - done));
            }
            if (padding) {
                flush(detect(in, done, block + 1), *padding);
                done = block + 1;
            }
        }
        d_output.append(detect(in, done, in.blocks));
        return passed;
    }

    // Outputs all that the detector holds.
    void end_stream() { flush(0, 0); }

private:
    struct stream_state {
        link_description described;
        spacing_check spacing = {};
        // The slot of the next block at which H changes, until the detector has been given that H.
        std::optional<int> changed_slot = {};
        uint64_t bits = 0; // of data, in the blocks that the detector has taken
    };

    void check_codebook(const std::vector<input_tag> &tags)
    {
        std::vector<gr::tag_t> naming;
        for (const auto &each : tags)
            if (each.tag.key == tag_keys().codebook)
                naming.push_back(each.tag);
        for (const auto &tag : require_codebook(naming, d_book, "decoder")) {
            require_modulation(tag, d_name, d_is_differential);
            d_stream.spacing.take(tag, d_slots);
        }
    }

    // For a tag that lies `ahead` blocks past those that the detector has taken.
    gr::tag_t moved_to_output(gr::tag_t tag, int ahead) const
    {
        uint64_t bit = d_stream.bits + uint64_t(ahead) * d_bits + detach_bit_offset(tag);
        if (d_is_differential) // the reference block gives no bits
            bit -= std::min<uint64_t>(bit, d_bits);
        tag.offset = (bit + d_output.item_bits() - 1) / d_output.item_bits();
        return tag;
    }

    // Decodes the blocks from `done` up to the tag's, if it changes the channel. Returns the
    // number of blocks now done. A blind detector never sees the channel.
    int take_channel_tag(const piece &in, int done, const input_tag &next)
    {
        if (d_needs_channel && d_given.needs(next.tag)) {
            const int sample = in.sample_of(next.tag), block = sample / d_slots;
            d_output.append(detect(in, done, block));
            done = block;
            if (d_stream.changed_slot != sample % d_slots)
                apply_channel_change();
            d_stream.changed_slot = sample % d_slots;
        }
        d_stream.described.take(next.tag, next.port);
        return done;
    }

    void apply_channel_change()
    {
        const auto slot = std::exchange(d_stream.changed_slot, std::nullopt);
        if (!slot || !d_needs_channel)
            return;
        const effective_channel channel(d_given, d_stream.described, d_name, d_photodiodes,
                                        d_book.leds());
        checked(pmstsk_detector_change_channel, d_core.get(), *slot, channel.gains.data(),
                channel.offsets.data());
    }

    // Whether these are the zeros that a stock Delay puts before the first tags of H.
    bool precedes_tags(const float *samples, int count) const
    {
        return d_needs_channel && d_stream.changed_slot && d_given.gains.empty() &&
               d_stream.described.row(0).empty() &&
               std::all_of(samples, samples + count, [](float sample) { return sample == 0; });
    }

    // Gives the detector the blocks from `first` up to `end`. Returns how many it decided, which
    // the caller must append to the output.
    size_t detect(const piece &in, int first, int end)
    {
        if (first == end)
            return 0;
        const auto rows = streams_from(in.streams, d_photodiodes, first * d_slots);
        if (!precedes_tags(rows[0], (end - first) * d_slots))
            apply_channel_change();
        const pmstsk_blocks y{rows.data(), size_t(d_slots), size_t(end - first),
                              in.weights ? in.weights + first : nullptr};
        d_stream.bits += y.count * d_bits;
        return validate(pmstsk_detector_run(d_core.get(), &y, d_output.labels(), d_output.llrs()));
    }

    // Appends the `decided` blocks just written, and all that the detector holds. The last
    // `padding` bits are no data.
    void flush(size_t decided, int padding)
    {
        float *llrs = d_output.llrs();
        decided += validate(pmstsk_detector_flush(d_core.get(), d_output.labels() + decided,
                                                  llrs ? llrs + decided * d_bits : nullptr));
        padding = decided > 0 ? padding : 0; // a burst may end on a differential reference
        d_output.append(decided, padding);
        d_stream.bits -= padding;
    }

    // Throws rather than let out decisions that stop() cut short, or whose PAM levels are unknown.
    size_t validate(size_t decided)
    {
        boost::this_thread::interruption_point();
        checked(pmstsk_detector_check_levels, d_core.get());
        return decided;
    }

    const codebook d_book;
    const core_ptr d_core;
    const std::string d_name;
    const int d_photodiodes, d_ports, d_slots, d_bits;
    const bool d_is_differential, d_needs_channel;
    given_channel d_given;
    stream_state d_stream{link_description(d_ports)};
    decoder_output d_output;
};

} // namespace gr::pmstsk

#endif
