// SPDX-License-Identifier: GPL-3.0-or-later
// Blocks for an Arduino on a serial port, which docs/arduino.md describes.
//
// A player and a sampler that name the same port share one connection, and must have one rate. The
// first to be made waits for the board to boot. It throws std::invalid_argument, with the cause and
// the remedy, if there is no board with our firmware. If the board fails later, both log why and
// end.
#ifndef GR_PMSTSK_SERIAL_H
#define GR_PMSTSK_SERIAL_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

#include <string>
#include <utility>
#include <vector>

namespace gr::pmstsk
{

// Plays one input on each LED, with drives from 0 to 1. When its flowgraph stops, it waits until
// the board has played all that it was given.
class GR_PMSTSK_API serial_player : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<serial_player>;

    // `leds` is from 1 to 4. `rate` is in samples a second. `latency` is the most seconds of
    // samples between this block and the LEDs, and may be infinite.
    static sptr make(const std::string &port, int leds, double rate, double latency);

    // The board's nearest to the rate that was asked for.
    virtual double rate() const = 0;

    // Why the board no longer works, with the remedy, or empty.
    virtual std::string error() const = 0;

    // The samples of this run that the board has confirmed, and whether those are all of them.
    virtual uint64_t played() const = 0;
    virtual bool has_played_all() const = 0;

    // The ranges [first, end) of this run's samples in which the LEDs went dark for want of them.
    virtual std::vector<std::pair<uint64_t, uint64_t>> underruns() const = 0;
};

// Gives one output for each photodiode, as fractions of the ADC's reference. A run starts with the
// samples that arrive next.
class GR_PMSTSK_API serial_sampler : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<serial_sampler>;

    // `photodiodes` is from 1 to 4. `rate` is in samples a second.
    static sptr make(const std::string &port, int photodiodes, double rate);

    // As for serial_player.
    virtual double rate() const = 0;
    virtual std::string error() const = 0;

    // Of each photodiode in this run: on the board, on the line, or because nothing read them.
    virtual uint64_t samples_lost() const = 0;
};

} // namespace gr::pmstsk

#endif
