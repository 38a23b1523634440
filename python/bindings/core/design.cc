// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"
#include "word_collector.h"

#include <pmstsk/design.h>

static py::tuple design(const array<double> &channels, int bits, const std::string &detector,
                        double target_ber, uint64_t seed)
{
    require(channels.ndim() == 3, "channels must be a stack of matrices");
    const pmstsk_design_goal goal = {channels.data(),
                                     size_t(channels.shape(0)),
                                     extent(channels, 1),
                                     extent(channels, 2),
                                     bits,
                                     detector.c_str(),
                                     target_ber,
                                     seed};
    word_collector found;
    double snr_db = 0;
    run_unlocked(pmstsk_design, &goal, word_collector::add, &found, &snr_db);
    return py::make_tuple(found.take(), snr_db);
}

void bind_design(py::module &module)
{
    module.attr("MAX_DESIGN_BITS") = PMSTSK_MAX_DESIGN_BITS;
    module.def("design", design);
}
