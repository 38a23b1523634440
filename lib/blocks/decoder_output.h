// SPDX-License-Identifier: GPL-3.0-or-later
// The soft decoder's items between the detector and the output buffer: bytes, bits or LLRs.
#ifndef GR_PMSTSK_DECODER_OUTPUT_H
#define GR_PMSTSK_DECODER_OUTPUT_H

#include "arguments.h"

#include <pmstsk/mapping.h>

#include <volk/volk.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::pmstsk
{

class decoder_output
{
public:
    decoder_output(const std::string &kind, int label_bits, double llr_scale)
        : d_soft(kind == "llr"), d_item_bits(kind == "bytes" ? 8 : 1), d_label_bits(label_bits),
          d_llr_scale(float(in_range("llr_scale", llr_scale, 1e-6, 1e6)))
    {
        if (kind != "bytes" && kind != "bits" && kind != "llr")
            throw std::invalid_argument("output is '" + kind + "'; it must be bytes, bits or llr");
    }

    bool is_soft() const { return d_soft; }
    int item_bits() const { return d_item_bits; }
    int item_size() const { return d_soft ? sizeof(float) : 1; }
    bool is_empty() const { return d_next == d_end; }

    void discard()
    {
        d_next = d_end = 0;
        d_queue = {};
    }

    // While it is empty: makes room for so many blocks.
    void reserve(size_t blocks)
    {
        d_next = d_end = 0;
        d_labels.resize(std::max(d_labels.size(), blocks));
        if (d_soft)
            d_llrs.resize(d_labels.size() * d_label_bits);
        else
            d_bytes.resize(d_labels.size() * d_label_bits / d_item_bits + 1);
    }

    // Where the detector writes next.
    uint64_t *labels() { return d_labels.data(); }
    float *llrs() { return d_soft ? d_llrs.data() + d_end : nullptr; }

    // Takes the `blocks` just written, without the last `padding` bits of the last.
    void append(size_t blocks, int padding = 0)
    {
        const size_t whole = blocks - (padding > 0);
        append_labels(d_labels.data(), whole, d_label_bits);
        if (padding > 0 && padding < d_label_bits) {
            const uint64_t last = d_labels[whole] >> padding;
            append_labels(&last, 1, d_label_bits - padding);
        }
    }

    // Returns the number of items written.
    int give(void *to, int room)
    {
        const size_t count = std::min<size_t>(room, d_end - d_next);
        if (d_soft)
            volk_32f_s32f_multiply_32f(static_cast<float *>(to), d_llrs.data() + d_next,
                                       d_llr_scale, unsigned(count));
        else if (count > 0)
            std::memcpy(to, d_bytes.data() + d_next, count);
        d_next += count;
        return int(count);
    }

private:
    void append_labels(const uint64_t *labels, size_t count, int bits)
    {
        if (d_soft)
            d_end += count * bits;
        else if (d_item_bits == 1)
            d_end += pmstsk_label_bits(bits, labels, count, d_bytes.data() + d_end);
        else
            d_end += pmstsk_pack_labels(&d_queue, bits, labels, count, d_bytes.data() + d_end);
    }

    bool d_soft;
    int d_item_bits, d_label_bits;
    float d_llr_scale;

    std::vector<uint64_t> d_labels;
    pmstsk_bit_queue d_queue{};
    std::vector<uint8_t> d_bytes; // one of these two holds items d_next to d_end, still to go out
    std::vector<float> d_llrs;
    size_t d_next = 0, d_end = 0;
};

} // namespace gr::pmstsk

#endif
