// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_WAV_WRITER_H
#define GR_PMSTSK_WAV_WRITER_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

#include <string>

namespace gr::pmstsk
{

// Writes `channels` float inputs, each from -1 to 1, to a WAV file, with libsndfile.
//
// The file is complete whenever the flowgraph is stopped or locked, and later samples are appended.
// A transmitter's idle light has no end, so it is taken no faster than `rate` samples a second.
// All other samples are taken as fast as they come.
class GR_PMSTSK_API wav_writer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<wav_writer>;

    // `sample_type` is "int16", "int24", "int32" or "float32". `large` writes RF64, which a file
    // of 4 GiB or more needs.
    static sptr make(const std::string &path, int channels, int rate,
                     const std::string &sample_type, bool large);
};

} // namespace gr::pmstsk

#endif
