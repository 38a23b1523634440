/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_SOFT_DECODER_H
#define GR_PMSTSK_SOFT_DECODER_H
#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/detector.h>
namespace gr::pmstsk
{
class GR_PMSTSK_API soft_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_decoder>;
    static sptr make(const codebook &book, const std::string &detector = "adaptive",
                     const matrix &channel = {}, const std::string &output = "bytes",
                     double noise_variance = 0, int photodiodes = 0, double mean_power = 1.0);
    virtual void set_channel(const matrix &channel) = 0;
    virtual void set_mean_power(double mean_power) = 0;
    virtual void set_noise_variance(double noise_variance) = 0;
    virtual int photodiodes() const = 0;
    virtual pmstsk_detector_status status() const = 0;
};
}
#endif
