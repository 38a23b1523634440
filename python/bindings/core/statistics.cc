// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"

#include <boost/math/special_functions/beta.hpp>

// The value that a beta(a, b) variable stays below with this probability.
static double beta_quantile(double a, double b, double probability)
{
    // Past about 1e10 errors the series for Boost's first guess gives up, but the search from that
    // guess still ends at the root.
    namespace policies = boost::math::policies;
    using carry_on = policies::policy<policies::evaluation_error<policies::ignore_error>>;
    return boost::math::ibeta_inv(a, b, probability, carry_on());
}

void bind_statistics(py::module &module)
{
    module.def("beta_quantile", beta_quantile);
}
