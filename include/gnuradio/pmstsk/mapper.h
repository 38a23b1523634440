// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_MAPPER_H
#define GR_PMSTSK_MAPPER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>

namespace gr::pmstsk
{

// Packed bytes in; out, a vector for each block: the LEDs x slots bytes that pmstsk_map writes.
// The last block of a finite stream is filled with zero bits. So is that of a packet with a length
// tag, if nothing follows it for 50 ms. A tag moves to the block that holds its byte's first bit.
// The mapper names its codebook in tags of its own, which docs/blocks.md describes.
class GR_PMSTSK_API mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mapper>;
    static sptr make(const codebook &book);
};

} // namespace gr::pmstsk

#endif
