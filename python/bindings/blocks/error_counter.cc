// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_class.h"

#include <gnuradio/pmstsk/error_counter.h>

using namespace gr::pmstsk;

// The fields of Python's Tally, and whether the counter has finished.
static auto counter_tally(const error_counter &block)
{
    const auto [counts, batches, scatter, finished] = block.tally();
    return std::pair(std::tuple(counts.bits, counts.errors, counts.block_errors,
                                counts.squared_errors, counts.erasures, counts.overruns, batches,
                                scatter),
                     finished);
}

void bind_error_counter(py::module &module)
{
    block_class<error_counter, gr::sync_block>(module, "error_counter")
        .def(py::init(&error_counter::make))
        .def("_tally", counter_tally, without_gil());
}
