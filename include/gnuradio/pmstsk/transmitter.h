// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_TRANSMITTER_H
#define GR_PMSTSK_TRANSMITTER_H

#include <gnuradio/pmstsk/codebook.h>
#include <gnuradio/pmstsk/led_driver.h>
#include <gnuradio/sync_block.h>

#include <chrono>
#include <functional>
#include <optional>

namespace gr::pmstsk
{

struct transmitter_options {
    int samples_per_slot = 4;
    drive_settings drive;
    bool idle = true;          // make idle light while no data waits, rather than nothing
    uint64_t lead_slots = 256; // of idle light, before the first frame and after the last
    uint64_t tail_slots = 256;
    size_t queue_frames = 0; // if not 0, a PDU that finds this many waiting is dropped
    // Called once if the queue overflows, in the thread of the PDUs' source. A block cannot stop
    // its flowgraph, so have this do it: a source that never ends would otherwise run on.
    std::function<void(const gr::block &)> on_overflow;
    bool vector = false; // one output of vectors, in place of one for each LED
    int cell = 0;        // from 0 to PMSTSK_CELLS - 1; it chooses the preamble and the scrambling
};

// PDUs in, on the port "pdus"; out, a stream of framed light for each LED. The first sample of a
// frame has the tag "frame", with its first packet's number. Any thread may call the methods.
//
// By default no PDU is dropped: the queue grows up to 256 MiB, and past that the block ends with an
// error. send() and a packetizer wait while queue_frames() packets are queued. Each run of a
// flowgraph is a new stream, without the packets that the run before it left unsent.
//
// It writes idle light only within the latency window of the sinks downstream; see latency.h.
class GR_PMSTSK_API transmitter : virtual public gr::sync_block, public led_driver
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static sptr make(const codebook &book, const transmitter_options &options = {});

    // `closed` comes between finish() and the end of that run, or when the queue is full and the
    // flowgraph has stopped. A packet that is queued between two runs belongs to the second.
    enum class outcome { queued, timed_out, closed };
    virtual outcome send(const std::vector<uint8_t> &payload,
                         std::chrono::duration<double> timeout) = 0;

    // Ends the stream once the queue and the tail are out. So does the end of the PDUs' source.
    virtual void finish() = 0;

    virtual size_t queued() const = 0;        // packets, and whole frames from send_frame()
    virtual size_t queue_frames() const = 0;  // the option, or else 256
    virtual uint64_t frames_sent() const = 0; // packets, those under way included
    virtual uint64_t frames_dropped() const = 0;

    // The error-correcting code, by its name in pmstsk/fec.h. It applies from the next frame.
    virtual void set_code(const std::string &name) = 0;
    virtual std::string code() const = 0;

    // The packets' codebook, if not the base; and how many of those that wait may share a frame.
    // Both apply from the next frame.
    virtual void set_body(const std::optional<codebook> &body) = 0;
    virtual void set_bundle(int packets) = 0;
    virtual int bundle() const = 0;

    // Leaves room under the full scale for this body's peak, as set_body() and send_frame() do.
    // Each throws if that would lower the mean light once it has begun, or below a given one.
    virtual void allow_body(const codebook &body) = 0;

    // Queues one frame of these packets, whatever the settings above.
    virtual outcome send_frame(std::vector<std::vector<uint8_t>> payloads, const std::string &code,
                               const std::optional<codebook> &body,
                               std::chrono::duration<double> timeout) = 0;

    // The slots of frames that are yet to be written, or that wait beyond a sink's latency window.
    // The wait ends when there are at most `slots`, as `queued`; or as `closed` if the flowgraph
    // has stopped.
    virtual uint64_t backlog() const = 0;
    virtual outcome wait_for_backlog(uint64_t slots, std::chrono::duration<double> timeout) = 0;

    // Writes this many samples a second by the system's clock, so that the buffers of a simulation
    // stay empty. With 0, as at first, it writes whenever there is room. A device downstream
    // overrides this with its own clock.
    virtual void set_sample_rate(double rate) = 0;
};

} // namespace gr::pmstsk

#endif
