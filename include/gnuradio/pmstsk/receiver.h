// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_RECEIVER_H
#define GR_PMSTSK_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/receiver.h>

namespace gr::pmstsk
{

// A stream for each photodiode in. Packets that pass their CRC go out on the port "pdus", the
// metadata of the others that a valid header promised on "losses", and reports for a monitor on
// "status". It waits for a subscriber of "pdus" that is behind, but never for a transmitter.
class GR_PMSTSK_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;
    // With `photodiodes` 0 there is one for each LED. `samples_per_slot` need not be whole.
    // With `vector`, the float streams of a side share one port, whose item is a sample of each.
    // It receives only the frames of `cell`, which is from 0 to PMSTSK_CELLS - 1.
    static sptr make(const codebook &book, double samples_per_slot = 4, int photodiodes = 0,
                     bool vector = false, int cell = 0);

    virtual int photodiodes() const = 0;
    // Any thread may ask.
    virtual pmstsk_receiver_status status() const = 0;
    // The SNR margin, or NaN, as pmstsk_receiver_margin_budget gives it. Any thread may ask.
    virtual double margin_db() const = 0;

    // Lets it read bodies in a user's own codebook, at any levels. Presets need no such call.
    virtual void add_body(const codebook &body) = 0;
};

} // namespace gr::pmstsk

#endif
