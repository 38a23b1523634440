// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_SOFT_DECODER_H
#define GR_PMSTSK_SOFT_DECODER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/detector.h>

namespace gr::pmstsk
{

// A stream for each photodiode in, a sample a slot. Out, as `output` says: packed "bytes"; "bits",
// a byte of 0 or 1 for each; or "llr", a float for each bit, positive for 1. The message port
// "status" tells what it has learnt.
// A tag moves to the first item that begins in its block or later. Any thread may call the setters.
class GR_PMSTSK_API soft_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_decoder>;

    // pmstsk/detector_table.h lists the detectors. Only one that needs the channel uses `channel`
    // and `mean_power`. A `noise_variance` of 0 has it estimated.
    // With `photodiodes` 0 there is an input for each row of `channel`, or else for each LED.
    static sptr make(const codebook &book, const std::string &detector = "adaptive",
                     const matrix &channel = {}, const std::string &output = "bytes",
                     double noise_variance = 0, int photodiodes = 0, double mean_power = 1.0);

    virtual void set_channel(const matrix &channel) = 0;
    virtual void set_mean_power(double mean_power) = 0;
    virtual void set_noise_variance(double noise_variance) = 0;
    virtual int photodiodes() const = 0;
    virtual pmstsk_detector_status status() const = 0;
};

} // namespace gr::pmstsk

#endif
