// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <pmstsk/assignment.h>

#include <cmath>

// Ranks that do not exist keep an infinite total.
static py::tuple rank_assignments(const array<double> &costs, int depth)
{
    require(costs.ndim() == 3 && costs.shape(1) == costs.shape(2), "costs must be square");
    const py::ssize_t count = costs.shape(0), size = costs.shape(1);
    const owned<pmstsk_ranker, pmstsk_ranker_destroy> ranker(
        checked(pmstsk_ranker_create, extent(costs, 1), depth));
    array<double> totals({count, py::ssize_t(depth)});
    array<uint8_t> columns({count, py::ssize_t(depth), size});
    double *total = totals.mutable_data();
    uint8_t *column = columns.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t problem = 0; problem < count; problem++) {
            checked(pmstsk_ranker_start, ranker.get(), costs.data() + problem * size * size);
            for (int rank = 0; rank < depth; rank++, total++, column += size)
                if (!pmstsk_ranker_next(ranker.get(), column, total))
                    *total = INFINITY;
        }
    }
    return py::make_tuple(totals, columns);
}

static py::tuple assign(const array<float> &costs)
{
    require(costs.ndim() == 3 && costs.shape(1) == costs.shape(2), "costs must be square");
    const py::ssize_t count = costs.shape(0), one = 1;
    array<double> totals({count, one});
    array<uint8_t> columns({count, one, costs.shape(1)});
    run_unlocked(pmstsk_assign, costs.data(), extent(costs, 1), size_t(count),
                 columns.mutable_data(), totals.mutable_data());
    return py::make_tuple(totals, columns);
}

void bind_assignment(py::module &module)
{
    module.attr("MAX_ASSIGNMENT") = PMSTSK_MAX_ASSIGNMENT;
    module.attr("MAX_RANKER_DEPTH") = PMSTSK_MAX_RANKER_DEPTH;
    module.def("rank_assignments", rank_assignments);
    module.def("assign", assign);
}
