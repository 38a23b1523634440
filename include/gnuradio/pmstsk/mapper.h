#ifndef GR_PMSTSK_MAPPER_H
#define GR_PMSTSK_MAPPER_H

#include <gnuradio/block.h>
#include <gnuradio/pmstsk/codebook.h>

namespace gr::pmstsk
{

// Packed bytes in; out, a vector of L x L bytes for each block, row-major: m where lit, else 0.
// The last block of a finite stream is filled with zero bits. A tag moves to the block that holds
// its byte's first bit.
class GR_PMSTSK_API mapper : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<mapper>;
    static sptr make(const codebook &book);
};

} // namespace gr::pmstsk

#endif
