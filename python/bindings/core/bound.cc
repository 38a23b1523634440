// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/bound.h>

static array<double> union_bound(const codebook &book, const array<double> &channel,
                                 const array<double> &snr_db)
{
    array<double> bounds(snr_db.size());
    run_unlocked(pmstsk_union_bound, book.core(), channel.data(), photodiodes_of(channel, book),
                 snr_db.data(), size_t(snr_db.size()), bounds.mutable_data());
    return bounds;
}

static double least_distance(const codebook &book, const array<double> &channel)
{
    double distance = 0;
    run_unlocked(pmstsk_least_distance, book.core(), channel.data(), photodiodes_of(channel, book),
                 &distance);
    return distance;
}

void bind_bound(py::module &module)
{
    module.def("union_bound", union_bound);
    module.def("least_distance", least_distance);
}
