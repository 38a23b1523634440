// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_PIPE_SOURCE_H
#define GR_PMSTSK_PIPE_SOURCE_H

#include <gnuradio/pmstsk/api.h>
#include <gnuradio/sync_block.h>

namespace gr::pmstsk
{

// Reads interleaved float samples from a pipe, and gives each of the `channels` its own output.
// It ends with the pipe. Unlike GNU Radio's file descriptor source, it can be stopped while the
// pipe is quiet. It takes over `descriptor`, and closes it when it is destroyed.
class GR_PMSTSK_API pipe_source : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<pipe_source>;
    static sptr make(int descriptor, int channels);
};

} // namespace gr::pmstsk

#endif
