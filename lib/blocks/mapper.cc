// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <gnuradio/pmstsk/mapper.h>
#include <pmstsk/mapping.h>

namespace gr::pmstsk
{

class mapper_impl : public mapper
{
public:
    explicit mapper_impl(const codebook &book)
        : gr::block("mapper", gr::io_signature::make(1, 1, 1),
                    gr::io_signature::make(1, 1, book.leds() * book.slots())),
          d_book(book), d_bits(book.bits())
    {
        set_relative_rate(8, d_bits);
        set_tag_propagation_policy(TPP_DONT);
    }

    // New buffers mean a new stream, and what a stopped one left behind would shift its bits.
    bool start() override
    {
        if (nitems_read(0) == 0)
            d_queue = {};
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        required[0] = d_queue.count >= d_bits || input_has_ended(*this, 1) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const int queued = d_queue.count;
        size_t used = 0;
        d_labels.resize(room);
        size_t made =
            pmstsk_unpack_labels(&d_queue, d_bits, static_cast<const uint8_t *>(inputs[0]),
                                 available[0], &used, d_labels.data(), room);
        if (made == 0 && used == 0 && input_has_ended(*this, 1)) {
            if (!pmstsk_pad_label(&d_queue, d_bits, d_labels.data()))
                return WORK_DONE;
            made = 1;
        }
        pmstsk_map(d_book.core(), d_labels.data(), made, static_cast<uint8_t *>(outputs[0]));

        for (auto &tag : merged_tags(*this, used)) {
            tag.offset = nitems_written(0) + (queued + 8 * (tag.offset - nitems_read(0))) / d_bits;
            add_item_tag(0, tag);
        }
        consume_each(static_cast<int>(used));
        return static_cast<int>(made);
    }

private:
    const codebook d_book;
    const int d_bits;
    pmstsk_bit_queue d_queue{};
    std::vector<uint64_t> d_labels;
};

mapper::sptr mapper::make(const codebook &book)
{
    return gnuradio::make_block_sptr<mapper_impl>(book);
}

} // namespace gr::pmstsk
