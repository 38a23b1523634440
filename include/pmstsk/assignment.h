/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The linear assignment problem: give each row of a square cost matrix its own column, at the least
 * total cost. Matrices are row-major. A cost of +infinity forbids that pairing. */
#ifndef PMSTSK_ASSIGNMENT_H
#define PMSTSK_ASSIGNMENT_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

#define PMSTSK_MAX_ASSIGNMENT 16
#define PMSTSK_MAX_RANKER_DEPTH 100000

/* Lists the assignments of a matrix in order of increasing cost (Murty, 1968). */
typedef struct pmstsk_ranker pmstsk_ranker;

/* Creates a ranker, and allocates all the memory that it will need.
 *   size   the number of rows and of columns, from 1 to PMSTSK_MAX_ASSIGNMENT
 *   depth  the most assignments to list for one matrix, from 1 to PMSTSK_MAX_RANKER_DEPTH */
PMSTSK_API pmstsk_ranker *pmstsk_ranker_create(int size, int depth, pmstsk_error *error);

/* Frees a ranker. Accepts NULL. */
PMSTSK_API void pmstsk_ranker_destroy(pmstsk_ranker *ranker);

/* Starts the ranking of a new matrix.
 *   cost  size x size values, each within +-1e300 or +infinity; they are copied */
PMSTSK_API bool pmstsk_ranker_start(pmstsk_ranker *ranker, const double *cost, pmstsk_error *error);

/* Gives the next assignment. Returns false when none is left, or after `depth` results.
 *   columns  receives `size` values, the column of each row
 *   total    receives the assignment's cost */
PMSTSK_API bool pmstsk_ranker_next(pmstsk_ranker *ranker, uint8_t *columns, double *total);

/* Finds the optimal assignment of each of many matrices, by the Hungarian method in single
 * precision.
 *   costs    count x size x size values, each within +-1e30 or +infinity
 *   size     from 1 to PMSTSK_MAX_ASSIGNMENT
 *   columns  receives count x size values, the column of each row
 *   totals   receives `count` costs; infinite for a matrix with no feasible assignment */
PMSTSK_API bool pmstsk_assign(const float *costs, int size, size_t count, uint8_t *columns,
                              double *totals, pmstsk_error *error);

#endif
