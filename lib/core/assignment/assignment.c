/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Solves batches of linear assignment problems: give each row of a square cost matrix its own
 * column, at the least total cost. This file checks the costs, and calls the vectorised Hungarian
 * method of assignment/batch_simd.c. */
#include "assignment/batch.h"
#include "support.h"

#include <pmstsk/assignment.h>

#include <math.h>

#define LARGEST_COST 1e30f

/* True for NaN, -inf and finite costs beyond LARGEST_COST. The sum replaces `||`, to avoid a
 * branch. */
static bool is_refused(float cost)
{
    return (fabsf(cost) <= LARGEST_COST) + (cost == INFINITY) == 0;
}

/* Checks matrices `first` to `first + count - 1`. The first loop has no early exit, so that it can
 * be vectorised. */
static bool check_costs(const float *costs, int size, size_t first, size_t count,
                        pmstsk_error *error)
{
    const size_t area = (size_t)size * size;
    int refused = 0;
    for (size_t entry = first * area; entry < (first + count) * area; entry++)
        refused |= is_refused(costs[entry]);
    if (!refused)
        return true;
    size_t entry = first * area;
    while (!is_refused(costs[entry]))
        entry++;
    return FAIL(error,
                "costs[%zu][%zu][%zu] is %g; in float32 it must be a number within +-%g, or "
                "+inf to forbid that pairing",
                entry / area, entry % area / size, entry % size, costs[entry], LARGEST_COST);
}

bool pmstsk_assign(const float *costs, int size, size_t count, uint8_t *columns, double *totals,
                   pmstsk_error *error)
{
    if (size < 1 || size > PMSTSK_MAX_ASSIGNMENT)
        return FAIL(error, "cost has %d rows; it must have 1 to %d", size, PMSTSK_MAX_ASSIGNMENT);
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    const assign_problem problem = {.kind = LEAST_SUM, .size = size};
    const size_t area = (size_t)size * size;
    for (size_t first = 0; first < count; first += ASSIGN_CHUNK) {
        const size_t now = min_size(ASSIGN_CHUNK, count - first);
        if (!check_costs(costs, size, first, now, error))
            return false;
        /* The kernel's input is a view of received blocks, so present each cost matrix as
         * a block. */
        block_view view = {.stride = area, .photodiodes = size};
        for (int row = 0; row < size; row++)
            view.rows[row] = costs + first * area + (size_t)row * size;
        assignment results[ASSIGN_CHUNK];
        choose_assign_kernel(size, path)(&problem, &view, now, results);
        for (size_t b = 0; b < now; b++) {
            double total = 0;
            for (int column = 0; column < size; column++) {
                const int row = results[b].row_of[column];
                columns[(first + b) * size + row] = (uint8_t)column;
                total += view.rows[row][b * area + column];
            }
            totals[first + b] = total;
        }
    }
    return true;
}
