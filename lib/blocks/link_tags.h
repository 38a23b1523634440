// SPDX-License-Identifier: GPL-3.0-or-later
// The stream tags by which a link describes itself to the blocks downstream. docs/blocks.md gives
// their formats. Functions that find a fault throw std::runtime_error with its cause and remedy.
#ifndef GR_PMSTSK_LINK_TAGS_H
#define GR_PMSTSK_LINK_TAGS_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/drive.h>

#include <map>
#include <optional>
#include <set>

namespace gr::pmstsk
{

struct link_tag_keys {
    pmt::pmt_t codebook, drive, samples_per_slot, channel, burst_end;
    pmt::pmt_t idle;  // true where a transmitter runs out of packets, and false where it resumes
    pmt::pmt_t frame; // on a frame's first sample, with the sequence number of its first packet

    // Whether this is a tag of the unframed link, which the decoder removes.
    bool has(const pmt::pmt_t &key) const
    {
        return key == codebook || key == drive || key == samples_per_slot || key == channel ||
               key == burst_end;
    }

    // Whether this tag gives the samples' scale, so that a block that changes them must drop it.
    bool gives_scale(const pmt::pmt_t &key) const { return key == drive || key == channel; }
};

const link_tag_keys &tag_keys();

struct input_tag {
    gr::tag_t tag;
    int port;
};

// The tags on the next `count` items of the first `ports` inputs, by offset. One that came by
// several inputs appears once, except for the rows of H, which each describe their own input.
std::vector<input_tag> input_tags(gr::block &block, int ports, uint64_t count);

// A block of the codebook can hold several bytes. So between the mapper and the decoder, a user's
// tag keeps in its srcid how many bits into the block its byte begins.
void attach_bit_offset(gr::tag_t &tag, uint64_t bits);
// Restores the srcid. A tag that did not pass the mapper gives 0.
uint64_t detach_bit_offset(gr::tag_t &tag);

// The mapper names its codebook on these blocks. Their distance shows the samples a slot. A stock
// vector block rounds offsets to its length, and no usual length turns 7 blocks into 14.
constexpr uint64_t codebook_tag_blocks[] = {0, 7};
pmt::pmt_t codebook_tag(const codebook &book, uint64_t block);

// For `tags` of the codebook's key. Where several mappers' light is mixed, one match will do;
// only the tags that match are returned. `reader` names the block, for the message.
std::vector<gr::tag_t> require_codebook(const std::vector<gr::tag_t> &tags, const codebook &book,
                                        const std::string &reader);
// A differential modulator marks the mapper's tag as it passes it on.
pmt::pmt_t as_differential(const pmt::pmt_t &codebook_tag);
// For a tag of the codebook's key: that the modulator is differential exactly if the detector is.
void require_modulation(const gr::tag_t &tag, const std::string &detector, bool is_differential);
// The modulator's weaker need: that the mapper's PAM levels mean the same intensities in `book`.
void require_intensities(const std::vector<gr::tag_t> &tags, const codebook &book);

// Checks that the mapper's tags arrive one sample a slot apart.
class spacing_check
{
public:
    void take(const gr::tag_t &tag, int slots);

private:
    std::map<pmt::pmt_t, uint64_t> d_first; // the offset of each mapper's first tag
};

// Tags every output of a block that drives LEDs: with the samples per slot at its first sample, and
// with the drive there and at each change.
class drive_tagger
{
public:
    // `sample` counts from the start of this call of work().
    void update(gr::block &block, const pmstsk_drive_range &range, int sample,
                int samples_per_slot);

private:
    std::optional<pmstsk_drive_range> d_tagged;
};

// What the tags so far have said of the light at a block's inputs.
class link_description
{
public:
    // For the intensity x, LED l gives bias[l] + scale[l] * x.
    struct led_drive {
        std::vector<double> scale, bias;
    };

    explicit link_description(int ports) : d_rows(ports) {}

    static bool concerns(const gr::tag_t &tag);
    void take(const gr::tag_t &tag, int port);

    std::optional<double> mean_power() const;
    double samples_per_slot() const; // 1 if no modulator has said
    std::optional<led_drive> drive() const;
    // The gain from each LED to this input stream; empty if no channel has said.
    std::vector<double> row(int stream) const;
    // The tag for an output that sums the inputs with these gains. Behind another channel, its row
    // is the product of the two.
    pmt::pmt_t row_tag(int output, const std::vector<double> &gains) const;

private:
    // The field of the drive on which all modulators agree; null if there is none.
    pmt::pmt_t agreed(const char *name) const;

    std::set<long> d_samples_per_slot; // all the values that modulators have given
    // The latest values: from each modulator, and for each input from each output of a channel.
    std::map<pmt::pmt_t, pmt::pmt_t> d_drives;
    std::vector<std::map<std::pair<pmt::pmt_t, long>, pmt::pmt_t>> d_rows;
};

} // namespace gr::pmstsk

#endif
