// SPDX-License-Identifier: GPL-3.0-or-later
// Range checks on the arguments that only a block, and not the core, takes.
#ifndef GR_PMSTSK_ARGUMENTS_H
#define GR_PMSTSK_ARGUMENTS_H

#include <spdlog/fmt/fmt.h>

#include <stdexcept>

namespace gr::pmstsk
{

// Returns `value`, or throws std::invalid_argument if it is not from `least` to `most`.
template <typename Number>
Number in_range(const char *name, Number value, double least, double most)
{
    if (!(value >= least && value <= most))
        throw std::invalid_argument(fmt::format("{} is {:.10g}; it must be from {:.10g} to {:.10g}",
                                                name, double(value), least, most));
    return value;
}

} // namespace gr::pmstsk

#endif
