// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_RECEIVER_H
#define GR_PMSTSK_RECEIVER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/receiver.h>

#include <type_traits>
#include <utility>

namespace gr::pmstsk
{

// A stream for each photodiode in. Packets that pass their CRC go out on the port "pdus", the
// metadata of the others that a valid header promised on "losses", and reports for a monitor on
// "status". It waits for a subscriber of "pdus" that is behind.
class GR_PMSTSK_API receiver : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<receiver>;
    // With `photodiodes` 0 there is one for each LED.
    static sptr make(const codebook &book, int samples_per_slot = 4, int photodiodes = 0);
    // For a rate that is not whole. As a template, it makes no call with an integer ambiguous.
    template <typename Real, std::enable_if_t<std::is_floating_point_v<Real>, int> = 0>
    static sptr make(const codebook &book, Real samples_per_slot, int photodiodes = 0)
    {
        return make_at_any_rate(book, samples_per_slot, photodiodes);
    }

    virtual int photodiodes() const = 0;
    // Any thread may ask.
    virtual pmstsk_receiver_status status() const = 0;
    virtual std::pair<pmstsk_receiver_status, pmstsk_receiver_details> detailed_status() const = 0;

    // Lets it read bodies in a user's own codebook, at any levels. Presets need no such call.
    virtual void add_body(const codebook &body) = 0;

private:
    static sptr make_at_any_rate(const codebook &book, double samples_per_slot, int photodiodes);
};

} // namespace gr::pmstsk

#endif
