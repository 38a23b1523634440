// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_SOFT_DECODER_H
#define GR_PMSTSK_SOFT_DECODER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/detector.h>

#include <optional>

namespace gr::pmstsk
{

// A stream for each photodiode in, a sample a slot. Out, as `output` says: packed "bytes"; "bits",
// a byte of 0 or 1 for each; or "llr", a float for each bit, positive for 1. The message port
// "status" gives its counts and estimates.
// A tag that passed the mapper returns on its own byte, or on that byte's first bit. Any other
// moves to the first item that begins in its block or later. Any thread may call the setters.
class GR_PMSTSK_API soft_decoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<soft_decoder>;

    // Whether a last input takes the mapper's output, to give the paper's detectors each block's
    // weight. With `automatic`, the other detectors have that input too, and ignore it.
    enum class known_weight { no, yes, automatic };

    // pmstsk/detector_table.h lists the detectors. With none named it is "ml" if `channel` is
    // given, and "adaptive" if not. Only "ml", "zf" and "mmse" use `channel` and `mean_power`.
    // What they are not given, they take from the tags of the channel and the modulator. A
    // `noise_variance` of 0 is estimated. With `photodiodes` 0 there is an input for each row of
    // `channel`, or else for each LED. `llr_scale` multiplies the LLRs, for a FEC decoder that
    // expects another scale.
    // With `vector`, the float streams of a side share one port, whose item is a sample of each.
    static sptr make(const codebook &book, const std::string &detector = "",
                     const matrix &channel = {}, const std::string &output = "bytes",
                     double noise_variance = 0, int photodiodes = 0,
                     std::optional<double> mean_power = {}, known_weight weights = known_weight::no,
                     double llr_scale = 1, bool vector = false);

    // An empty value hands the setting back to the tags.
    virtual void set_channel(const matrix &channel) = 0;
    virtual void set_mean_power(std::optional<double> mean_power) = 0;
    virtual void set_noise_variance(double noise_variance) = 0;
    virtual int photodiodes() const = 0;
    virtual pmstsk_detector_status status() const = 0;
    // Why it stopped before its input ended, as it also logs. Empty if it did not.
    virtual std::string error() const = 0;
};

} // namespace gr::pmstsk

#endif
