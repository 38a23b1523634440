// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_ERROR_COUNTER_H
#define GR_PMSTSK_ERROR_COUNTER_H

#include <gnuradio/pmstsk/codebook.h>
#include <gnuradio/sync_block.h>
#include <pmstsk/error_counter.h>

namespace gr::pmstsk
{

// Two inputs of packed bytes, those sent and those received. It counts bit and block errors, and
// ends the flowgraph at the limits of pmstsk_error_counter_create. Each run counts from zero.
class GR_PMSTSK_API error_counter : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<error_counter>;
    static sptr make(const codebook &book, uint64_t min_errors, uint64_t max_bits);

    virtual pmstsk_error_tally tally() const = 0;
};

} // namespace gr::pmstsk

#endif
