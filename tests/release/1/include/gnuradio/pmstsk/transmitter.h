/* SPDX-License-Identifier: GPL-3.0-or-later */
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
    bool idle = true;
    uint64_t lead_slots = 256;
    uint64_t tail_slots = 256;
    size_t queue_frames = 256;
};
class GR_PMSTSK_API transmitter : virtual public gr::sync_block, public led_driver
{
public:
    using sptr = std::shared_ptr<transmitter>;
    static sptr make(const codebook &book, const transmitter_options &options = {});
    enum class outcome { queued, timed_out, closed };
    virtual outcome send(const std::vector<uint8_t> &payload,
                         std::chrono::duration<double> timeout) = 0;
    virtual void finish() = 0;
    virtual void set_fec(bool fec) = 0;
    virtual bool fec() const = 0;
    virtual size_t queued() const = 0;
    virtual size_t queue_frames() const = 0;
    virtual uint64_t frames_sent() const = 0;
    virtual uint64_t frames_dropped() const = 0;
};
}
#endif
