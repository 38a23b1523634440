// SPDX-License-Identifier: GPL-3.0-or-later
// Decides what a transmitter sends next. A stream is a lead-in of idle light, then the frames with
// idle light in any gaps, and last a tail of idle light. The class has no lock of its own.
#ifndef GR_PMSTSK_FRAME_SEQUENCER_H
#define GR_PMSTSK_FRAME_SEQUENCER_H

#include "packet_queue.h"

#include <pmstsk/transmitter.h>

namespace gr::pmstsk
{

class frame_sequencer
{
public:
    using core_ptr = owned<pmstsk_transmitter, pmstsk_transmitter_destroy>;

    frame_sequencer(core_ptr core, const codebook &book, uint64_t lead_slots, uint64_t tail_slots)
        : d_core(std::move(core)), d_block_slots(book.slots()), d_lead_slots(lead_slots),
          d_tail_slots(tail_slots)
    {
    }

    // It emits the samples of what was loaded, and has the drive settings.
    pmstsk_transmitter *core() const { return d_core.get(); }

    // Begins a new stream.
    void restart()
    {
        pmstsk_transmitter_restart(core());
        d_under_way.reset();
        d_phase = phase::fresh;
        d_next_sequence = 0;
    }

    bool is_busy() const { return pmstsk_transmitter_busy(core()); }
    bool is_between_lead_and_tail() const { return d_phase == phase::sending; }
    bool has_begun_tail() const { return d_phase > phase::sending; }
    bool has_ended() const { return d_phase == phase::ended; }

    // Whether the latest load was a frame, or was idle light for want of a packet.
    bool is_in_frame() const { return d_under_way.has_value(); }
    bool is_in_gap() const { return d_is_in_gap; }

    // The sequence number of the first packet in the latest frame.
    uint16_t sequence() const { return d_sequence; }

    // The packets loaded so far, in all streams.
    uint64_t packets() const { return d_packets; }

    // The samples of a frame that are yet to be emitted.
    uint64_t frame_backlog() const { return d_under_way ? pmstsk_transmitter_backlog(core()) : 0; }

    // What to load if no packet is queued.
    enum class filler { nothing, idle_light, tail };

    // Call it when the core is not busy. Returns false if there is nothing to send for now. Up to
    // `bundle` single packets share a frame, in the `usual` mode.
    bool load_next(packet_queue &queue, const frame_mode &usual, int bundle, filler otherwise)
    {
        d_under_way.reset();
        d_is_in_gap = false;
        if (d_phase == phase::fresh) {
            load_idle(d_lead_slots, phase::sending);
        } else if (has_begun_tail()) {
            d_phase = phase::ended;
            return false;
        } else if (!queue.empty()) {
            const auto [mode, packets] = queue.take_frame(usual, bundle);
            load_frame(mode, packets);
        } else if (otherwise == filler::tail) {
            load_idle(d_tail_slots, phase::tail);
        } else if (otherwise == filler::idle_light) {
            pmstsk_transmitter_idle(core(), idle_step);
            d_is_in_gap = true;
        } else {
            return false;
        }
        return true;
    }

private:
    enum class phase { fresh, sending, tail, ended };
    static constexpr int idle_step = 16; // blocks between looks at the queue

    void load_idle(uint64_t slots, phase next)
    {
        pmstsk_transmitter_idle(core(), slots / d_block_slots + (slots % d_block_slots > 0));
        d_phase = next;
    }

    void load_frame(const frame_mode &mode, const packet_list &packets)
    {
        checked(pmstsk_transmitter_load_frame, core(), mode.core(), payloads_of(packets).data(),
                packets.size());
        d_under_way = mode;
        d_sequence = d_next_sequence;
        d_next_sequence += packets.size();
        d_packets += packets.size();
    }

    const core_ptr d_core;
    const uint64_t d_block_slots, d_lead_slots, d_tail_slots;
    phase d_phase = phase::fresh;
    std::optional<frame_mode> d_under_way; // keeps its codebook alive
    bool d_is_in_gap = false;
    uint16_t d_sequence = 0, d_next_sequence = 0;
    uint64_t d_packets = 0;
};

} // namespace gr::pmstsk

#endif
