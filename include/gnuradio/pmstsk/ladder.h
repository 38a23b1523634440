// SPDX-License-Identifier: GPL-3.0-or-later
#ifndef GR_PMSTSK_LADDER_H
#define GR_PMSTSK_LADDER_H

#include <gnuradio/pmstsk/codebook.h>
#include <pmstsk/frame.h>

namespace gr::pmstsk
{

// Each modulation and coding scheme is a codebook and the name of a code.
using mcs_ladder = std::vector<std::pair<codebook, std::string>>;

// The same for the core. The result points to the ladder's codebooks.
inline std::vector<pmstsk_mode> modes_of(const mcs_ladder &ladder)
{
    std::vector<pmstsk_mode> modes;
    modes.reserve(ladder.size());
    for (const auto &[book, code] : ladder)
        modes.push_back({checked(pmstsk_fec_find, code.c_str()), book.core()});
    return modes;
}

} // namespace gr::pmstsk

#endif
