// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_TRANSMITTER_H
#define GR_PMSTSK_TRANSMITTER_H

#include <gnuradio/pmstsk/codebook.h>
#include <gnuradio/pmstsk/led_driver.h>
#include <gnuradio/sync_block.h>

#include <chrono>

namespace gr::pmstsk
{

struct transmitter_options {
    int samples_per_slot = 4;
    bool fec = false;
    drive_settings drive;
    bool idle = true;          // make idle light while no data waits, rather than nothing
    uint64_t lead_slots = 256; // of idle light, before the first frame and after the last
    uint64_t tail_slots = 256;
    size_t queue_frames = 256;
};

// PDUs in, on the port "pdus"; out, a stream of framed light for each LED. The first sample of a
// frame has the tag "frame", with its sequence number. Any thread may call the methods.
//
// A PDU that finds the queue full is dropped. To wait instead, use send() or a packetizer.
class GR_PMSTSK_API transmitter : virtual public gr::sync_block, public led_driver
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static sptr make(const codebook &book, const transmitter_options &options = {});

    // `closed` comes after finish(), or when the queue is full and the flowgraph has stopped.
    enum class outcome { queued, timed_out, closed };
    virtual outcome send(const std::vector<uint8_t> &payload,
                         std::chrono::duration<double> timeout) = 0;

    // Ends the stream once the queue and the tail are out. So does the end of the PDUs' source.
    virtual void finish() = 0;

    // set_code() with "conv-1/2" or "none"; and whether there is any code.
    virtual void set_fec(bool fec) = 0;
    virtual bool fec() const = 0;
    virtual size_t queued() const = 0;
    virtual size_t queue_frames() const = 0;
    virtual uint64_t frames_sent() const = 0; // the one under way included
    virtual uint64_t frames_dropped() const = 0;

    // The error-correcting code, by its name in pmstsk/fec.h. It applies from the next frame.
    virtual void set_code(const std::string &name) = 0;
    virtual std::string code() const = 0;
};

} // namespace gr::pmstsk

#endif
