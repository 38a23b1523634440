// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "streams.h"
#include "waiting.h"

#include <gnuradio/pmstsk/mapper.h>
#include <pmstsk/mapping.h>

namespace gr::pmstsk
{

// Finds where a tagged stream pauses between two packets. The length tag's key is the user's own
// choice, so any tag with a positive integer is taken for one. A false one does no harm unless the
// stream also pauses at the very byte that it points to.
class packet_ends
{
public:
    // Whether the last of the `available` items on the block's first input ends a packet.
    bool ends_packet(gr::block &block, int available)
    {
        const uint64_t end = block.nitems_read(0) + available;
        if (end != d_seen) {
            for (const auto &tag : tags_between(block, 0, d_seen, end))
                if (pmt::is_integer(tag.value) && pmt::to_long(tag.value) > 0)
                    d_ends[tag.key] = tag.offset + pmt::to_long(tag.value);
            d_seen = end;
            d_waited = {};
        }
        bool found = false;
        for (auto each = d_ends.begin(); each != d_ends.end();) {
            found |= each->second == end;
            each = each->second < end ? d_ends.erase(each) : std::next(each);
        }
        return found;
    }

    // Sleeps for a moment. True once nothing new has arrived for so long that this is a pause.
    bool wait_for_next()
    {
        nap(step);
        d_waited += step;
        return d_waited >= pause;
    }

private:
    static constexpr std::chrono::milliseconds step{2}, pause{50};

    std::map<pmt::pmt_t, uint64_t> d_ends; // by key: the offset after its latest packet
    uint64_t d_seen = 0;
    std::chrono::milliseconds d_waited{};
};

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

    // What a stopped run left behind would shift the bits of a new one.
    bool start() override
    {
        if (d_runs.is_new_run(*this)) {
            d_queue = {};
            d_blocks = 0;
        }
        d_packets = {};
        d_burst_end.reset();
        return true;
    }

    void forecast(int, gr_vector_int &required) override
    {
        const bool can_work = d_queue.count >= d_bits || d_burst_end || input_has_ended(*this, 1);
        required[0] = can_work ? 0 : 1;
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        const int queued = d_queue.count;
        const size_t offered = bytes_to_take(available[0]);
        size_t used = 0;
        d_labels.resize(room);
        size_t made =
            pmstsk_unpack_labels(&d_queue, d_bits, static_cast<const uint8_t *>(inputs[0]), offered,
                                 &used, d_labels.data(), room);
        if (d_burst_end) {
            if (used == offered && d_queue.count < d_bits)
                made = end_burst(made, room);
        } else if (made == 0 && used == 0 && input_has_ended(*this, 1)) {
            if (!pmstsk_pad_label(&d_queue, d_bits, d_labels.data()))
                return WORK_DONE;
            made = 1;
        }
        pmstsk_map(d_book.core(), d_labels.data(), made, static_cast<uint8_t *>(outputs[0]));

        for (const uint64_t block : codebook_tag_blocks)
            if (block >= nitems_written(0) && block < nitems_written(0) + made)
                add_item_tag(0, block, tag_keys().codebook, codebook_tag(d_book, block),
                             alias_pmt());
        for (auto &tag : tags_on_input(*this, 0, used)) {
            const uint64_t bit = queued + 8 * (tag.offset - nitems_read(0));
            tag.offset = nitems_written(0) + bit / d_bits;
            attach_bit_offset(tag, bit % d_bits);
            add_item_tag(0, tag);
        }
        d_blocks += made;
        consume_each(static_cast<int>(used));
        return static_cast<int>(made);
    }

private:
    // If the input runs dry at the end of a packet, its last byte waits to see whether another
    // follows. If none does, that byte ends a burst.
    size_t bytes_to_take(int available)
    {
        const uint64_t first = nitems_read(0);
        if (d_burst_end)
            return *d_burst_end - first;
        if (available == 0 || !d_packets.ends_packet(*this, available) ||
            input_has_ended(*this, available + 1))
            return available;
        if (available > 1 || d_queue.count >= d_bits || !d_packets.wait_for_next())
            return available - 1;
        d_burst_end = first + 1;
        return 1;
    }

    // Pads the burst with zeros until it ends on a whole block and a whole byte, so that a receiver
    // that gets no tags stays aligned. Each block is tagged with its padding. Returns the labels
    // made, which stops short if there is no more room.
    size_t end_burst(size_t made, size_t room)
    {
        const auto tag_last = [&](int padding) {
            tag_output(*this, 0, int(made) - 1, tag_keys().burst_end, pmt::from_long(padding));
        };
        const auto is_aligned = [&] { return (d_blocks + made) * d_bits % 8 == 0; };
        if (d_queue.count == 0 && is_aligned())
            tag_last(0);
        while (made < room && !(d_queue.count == 0 && is_aligned())) {
            const int padding = d_bits - d_queue.count;
            d_labels[made] = 0;
            pmstsk_pad_label(&d_queue, d_bits, &d_labels[made++]);
            tag_last(padding);
        }
        if (d_queue.count == 0 && is_aligned())
            d_burst_end.reset();
        return made;
    }

    const codebook d_book;
    const int d_bits;
    run_watch d_runs;
    pmstsk_bit_queue d_queue{};
    uint64_t d_blocks = 0; // given out in this run
    std::vector<uint64_t> d_labels;
    packet_ends d_packets;
    std::optional<uint64_t> d_burst_end; // the offset after the last byte, while a burst is ending
};

mapper::sptr mapper::make(const codebook &book)
{
    return gnuradio::make_block_sptr<mapper_impl>(book);
}

} // namespace gr::pmstsk
