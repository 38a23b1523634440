// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "messages.h"
#include "streams.h"

#include <spdlog/fmt/fmt.h>

#include <algorithm>
#include <cmath>

namespace gr::pmstsk
{

namespace
{

bool is_same_tag(const gr::tag_t &a, const gr::tag_t &b)
{
    return pmt::equal(a.key, b.key) && a.key != tag_keys().channel &&
           pmt::equal(a.value, b.value) && (!tag_keys().has(a.key) || a.srcid == b.srcid);
}

std::string name_of(const codebook &book)
{
    return fmt::format("{} at {} level{}", book.identity(), book.levels(),
                       book.levels() == 1 ? "" : "s");
}

bool names_codebook(const gr::tag_t &tag, uint64_t fingerprint)
{
    return pmt::to_uint64(field(tag.value, "fingerprint")) == fingerprint;
}

std::runtime_error codebook_mismatch(const gr::tag_t &tag, const codebook &book,
                                     const std::string &reader)
{
    return std::runtime_error(
        fmt::format("the mapper's codebook is {}, but the {}'s is {}; give both the same codebook",
                    pmt::symbol_to_string(field(tag.value, "name")), reader, name_of(book)));
}

// All PM-STSK codebooks with as many levels give a level the same intensity. 0 for other schemes.
long shared_levels(const codebook &book)
{
    return pmstsk_codebook_has_permutations(book.core()) ? book.levels() : 0;
}

const pmt::pmt_t &bit_offset_mark()
{
    static const pmt::pmt_t mark = pmt::mp("pmstsk.bit_offset");
    return mark;
}

} // namespace

const link_tag_keys &tag_keys()
{
    static const link_tag_keys keys{pmt::mp("pmstsk.codebook"),
                                    pmt::mp("pmstsk.drive"),
                                    pmt::mp("pmstsk.samples_per_slot"),
                                    pmt::mp("pmstsk.channel"),
                                    pmt::mp("pmstsk.burst_end"),
                                    pmt::mp("pmstsk.idle"),
                                    pmt::mp("frame")};
    return keys;
}

std::vector<input_tag> input_tags(gr::block &block, int ports, uint64_t count)
{
    const auto by_offset = [](const input_tag &a, const input_tag &b) {
        return a.tag.offset < b.tag.offset;
    };
    std::vector<input_tag> all, kept;
    for (int port = 0; port < ports; port++)
        for (const auto &tag : tags_on_input(block, port, count))
            all.push_back({tag, port});
    std::stable_sort(all.begin(), all.end(), by_offset);
    for (auto &next : all) {
        const auto here = std::lower_bound(kept.begin(), kept.end(), next, by_offset);
        if (std::none_of(here, kept.end(), [&next](const input_tag &other) {
                return other.port != next.port && is_same_tag(other.tag, next.tag);
            }))
            kept.push_back(std::move(next));
    }
    return kept;
}

void attach_bit_offset(gr::tag_t &tag, uint64_t bits)
{
    if (bits > 0)
        tag.srcid = pmt::make_tuple(bit_offset_mark(), pmt::from_uint64(bits),
                                    tag.srcid ? tag.srcid : pmt::PMT_F);
}

uint64_t detach_bit_offset(gr::tag_t &tag)
{
    if (!tag.srcid || !pmt::is_tuple(tag.srcid) || pmt::length(tag.srcid) != 3 ||
        pmt::tuple_ref(tag.srcid, 0) != bit_offset_mark())
        return 0;
    const uint64_t bits = pmt::to_uint64(pmt::tuple_ref(tag.srcid, 1));
    tag.srcid = pmt::tuple_ref(tag.srcid, 2);
    return bits;
}

pmt::pmt_t codebook_tag(const codebook &book, uint64_t block)
{
    return make_fields({{"name", pmt::mp(name_of(book))},
                        {"fingerprint", pmt::from_uint64(pmstsk_codebook_fingerprint(book.core()))},
                        {"shared_levels", pmt::from_long(shared_levels(book))},
                        {"block", pmt::from_uint64(block)}});
}

std::vector<gr::tag_t> require_codebook(const std::vector<gr::tag_t> &tags, const codebook &book,
                                        const std::string &reader)
{
    std::vector<gr::tag_t> matching;
    if (tags.empty())
        return matching;
    const uint64_t fingerprint = pmstsk_codebook_fingerprint(book.core());
    std::copy_if(tags.begin(), tags.end(), std::back_inserter(matching),
                 [fingerprint](const gr::tag_t &tag) { return names_codebook(tag, fingerprint); });
    const bool are_first = std::any_of(tags.begin(), tags.end(), [](const gr::tag_t &tag) {
        return pmt::to_uint64(field(tag.value, "block")) == codebook_tag_blocks[0];
    });
    if (matching.empty() && are_first)
        throw codebook_mismatch(tags.front(), book, reader);
    return matching;
}

pmt::pmt_t as_differential(const pmt::pmt_t &codebook_tag)
{
    return make_fields({{"differential", pmt::PMT_T}}, codebook_tag);
}

void require_modulation(const gr::tag_t &tag, const std::string &detector, bool is_differential)
{
    if (pmt::dict_has_key(tag.value, pmt::mp("differential")) == is_differential)
        return;
    throw std::runtime_error(
        fmt::format("the modulator is {}differential, but the detector is '{}'; turn the "
                    "modulator's differential {}, or use {}",
                    is_differential ? "not " : "", detector, is_differential ? "on" : "off",
                    is_differential ? "another detector" : "detector 'differential'"));
}

void require_intensities(const std::vector<gr::tag_t> &tags, const codebook &book)
{
    for (const auto &tag : tags) {
        const long levels = pmt::to_long(field(tag.value, "shared_levels"));
        if ((levels == 0 || levels != shared_levels(book)) &&
            !names_codebook(tag, pmstsk_codebook_fingerprint(book.core())))
            throw codebook_mismatch(tag, book, "modulator");
    }
}

void spacing_check::take(const gr::tag_t &tag, int slots)
{
    const uint64_t blocks = pmt::to_uint64(field(tag.value, "block")) - codebook_tag_blocks[0];
    if (blocks == 0)
        d_first[tag.srcid] = tag.offset;
    const auto first = d_first.find(tag.srcid);
    if (blocks == 0 || first == d_first.end())
        return;
    // Stock blocks may round offsets or repeat tags, so only a clear factor counts, and only once.
    const double ratio = double(tag.offset - first->second) / double(blocks * slots);
    d_first.erase(first);
    if (ratio > 1.85 || (ratio > 0 && ratio < 0.6))
        throw std::runtime_error(fmt::format(
            "the signal has {:.4g} samples a slot, but the decoder takes 1; set the modulator's "
            "samples_per_slot to 1, or put a synchroniser or a decimator before the decoder",
            ratio));
}

void drive_tagger::update(gr::block &block, const pmstsk_drive_range &range, int sample,
                          int samples_per_slot)
{
    const int ports = block.output_signature()->min_streams();
    const int leds = ports * block.output_signature()->sizeof_stream_item(0) / int(sizeof(float));
    if (d_tagged && d_tagged->mean_power == range.mean_power && d_tagged->peak == range.peak &&
        d_tagged->free_peak == range.free_peak &&
        std::equal(range.swings, range.swings + leds, d_tagged->swings) &&
        std::equal(range.biases, range.biases + leds, d_tagged->biases))
        return;
    for (int port = 0; !d_tagged && port < ports; port++)
        tag_output(block, port, sample, tag_keys().samples_per_slot,
                   pmt::from_long(samples_per_slot));
    d_tagged = range;
    const pmt::pmt_t value = make_fields({{"mean_power", pmt::from_double(range.mean_power)},
                                          {"peak", pmt::from_double(range.peak)},
                                          {"free_peak", pmt::from_double(range.free_peak)},
                                          {"scale", pmt::init_f64vector(leds, range.swings)},
                                          {"bias", pmt::init_f64vector(leds, range.biases)}});
    for (int port = 0; port < ports; port++)
        tag_output(block, port, sample, tag_keys().drive, value);
}

bool link_description::concerns(const gr::tag_t &tag)
{
    return tag.key == tag_keys().drive || tag.key == tag_keys().samples_per_slot ||
           tag.key == tag_keys().channel;
}

void link_description::take(const gr::tag_t &tag, int port)
{
    if (tag.key == tag_keys().drive)
        d_drives[tag.srcid] = tag.value;
    else if (tag.key == tag_keys().samples_per_slot)
        d_samples_per_slot.insert(pmt::to_long(tag.value));
    else
        d_rows[port][{tag.srcid, pmt::to_long(pmt::car(tag.value))}] = pmt::cdr(tag.value);
}

pmt::pmt_t link_description::agreed(const char *name) const
{
    pmt::pmt_t value;
    for (const auto &[source, drive] : d_drives) {
        if (value && !pmt::equal(value, field(drive, name)))
            throw std::runtime_error(fmt::format(
                "the light comes from modulators that differ in {}, so their tags do not say which "
                "counts; give this block its mean_power, or put a Tag Gate after the others",
                name));
        value = field(drive, name);
    }
    return value;
}

std::optional<double> link_description::mean_power() const
{
    if (d_drives.empty())
        return std::nullopt;
    return pmt::to_double(agreed("mean_power"));
}

double link_description::samples_per_slot() const
{
    if (d_samples_per_slot.size() > 1)
        throw std::runtime_error(
            "the light comes from modulators that differ in samples_per_slot, so "
            "their tags do not say which counts; give this block its samples_per_slot");
    return d_samples_per_slot.empty() ? 1 : double(*d_samples_per_slot.begin());
}

std::optional<link_description::led_drive> link_description::drive() const
{
    if (d_drives.empty())
        return std::nullopt;
    return led_drive{pmt::f64vector_elements(agreed("scale")),
                     pmt::f64vector_elements(agreed("bias"))};
}

// A stock block with several ports copies each port's tags to all of them. If one channel's rows
// arrive together, as they also do on a vector port, the wiring is taken to be straight.
std::vector<double> link_description::row(int stream) const
{
    const auto &rows = d_rows[d_rows.size() == 1 ? 0 : stream];
    if (rows.empty() || rows.begin()->first.first != rows.rbegin()->first.first)
        return {};
    const auto found =
        rows.size() == 1 ? rows.begin() : rows.find({rows.begin()->first.first, stream});
    return found == rows.end() ? std::vector<double>() : pmt::f64vector_elements(found->second);
}

pmt::pmt_t link_description::row_tag(int output, const std::vector<double> &gains) const
{
    std::vector<double> product = gains;
    if (!std::all_of(d_rows.begin(), d_rows.end(), [](const auto &rows) { return rows.empty(); })) {
        product.assign(row(0).size(), 0);
        for (size_t port = 0; port < gains.size(); port++) {
            const std::vector<double> earlier = row(int(port));
            product.resize(earlier.size() == product.size() ? product.size() : 0);
            for (size_t led = 0; led < product.size(); led++)
                product[led] += gains[port] * earlier[led];
        }
    }
    return pmt::cons(pmt::from_long(output), pmt::init_f64vector(product.size(), product));
}

} // namespace gr::pmstsk
