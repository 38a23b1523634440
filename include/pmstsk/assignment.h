/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Assignment problems: give each row of a square cost matrix a column of its own.
 * Matrices are row-major. A cost of +infinity forbids its cell. */
#ifndef PMSTSK_ASSIGNMENT_H
#define PMSTSK_ASSIGNMENT_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

#define PMSTSK_MAX_ASSIGNMENT 16
#define PMSTSK_MAX_RANKER_DEPTH 100000

/* Ranks the assignments, cheapest first (Murty, 1968). */
typedef struct pmstsk_ranker pmstsk_ranker;

/* Allocates all it will need for `depth` results. NULL on failure, with `error` filled. */
PMSTSK_API pmstsk_ranker *pmstsk_ranker_create(int size, int depth, pmstsk_error *error);
PMSTSK_API void pmstsk_ranker_destroy(pmstsk_ranker *ranker);

/* Copies `cost` and begins again. Refuses NaN, -infinity and magnitudes past 1e300. */
PMSTSK_API bool pmstsk_ranker_start(pmstsk_ranker *ranker, const double *cost, pmstsk_error *error);

/* Gives the column of each row. False once none is left, or after `depth` results. */
PMSTSK_API bool pmstsk_ranker_next(pmstsk_ranker *ranker, uint8_t *columns, double *total);

/* The cheapest assignment of each of `count` matrices, in float arithmetic on the vector
 * unit: `size` columns and one total each. A matrix with no assignment has an infinite
 * total. Refuses NaN, -infinity and magnitudes past 1e30. */
PMSTSK_API bool pmstsk_assign(const float *costs, int size, size_t count, uint8_t *columns,
                              double *totals, pmstsk_error *error);

#endif
