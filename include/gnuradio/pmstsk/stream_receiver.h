// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_STREAM_RECEIVER_H
#define GR_PMSTSK_STREAM_RECEIVER_H

#include <gnuradio/pmstsk/codebook.h>
#include <gnuradio/pmstsk/resampler.h>
#include <pmstsk/receiver.h>

#include <optional>

namespace gr::pmstsk
{

// The core's receiver at any rate, for the block and for arrays. A rate that the core takes goes
// straight to it, and any other through a resampler. A frame's `sample` counts the input's.
class GR_PMSTSK_API stream_receiver
{
public:
    stream_receiver(const codebook &book, int photodiodes, double samples_per_slot, int cell = 0);

    // As the core's functions of these names.
    void keep_bad(bool keep) { pmstsk_receiver_keep_bad(d_core.get(), keep); }
    void keep_lost(bool keep) { pmstsk_receiver_keep_lost(d_core.get(), keep); }
    void add_body(const codebook &body);
    void run(const float *const *streams, size_t count, pmstsk_frame_handler *handler,
             void *context);
    void flush(pmstsk_frame_handler *handler, void *context);
    const pmstsk_receiver_status &status() const
    {
        return *pmstsk_receiver_get_status(d_core.get());
    }
    pmstsk_margin_budget margin_budget() const
    {
        return pmstsk_receiver_margin_budget(d_core.get());
    }

private:
    codebook d_book;
    std::vector<codebook> d_bodies;
    owned<pmstsk_receiver, pmstsk_receiver_destroy> d_core;
    double d_step; // the input's samples for each of the core's
    std::optional<resampler> d_resampler;
};

} // namespace gr::pmstsk

#endif
