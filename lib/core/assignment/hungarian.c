/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The linear assignment problem: give each row of a square matrix its own column, at the least
 * total cost. It is solved by the Hungarian method with shortest augmenting paths, in double
 * precision.
 *
 * price[j] is the dual variable of column j. A matched row's dual variable u[i] is not stored: it
 * is cost[i][j] - price[j] at the row's own column. The reduced costs
 *
 *     cost[i][j] - price[j] - u[i]
 *
 * are kept non-negative, which proves the matching optimal and lets Dijkstra's algorithm find the
 * paths. */
#include "assignment/hungarian.h"

#include <math.h>
#include <string.h>

/* Matches the free `row` along a shortest augmenting path. `open` and `allowed` are bit masks of
 * columns. The whole path stays within `open`, but `allowed` restricts only its first step: the
 * column that `row` itself gets. Murty's ranking uses `open` to fix some rows to their columns, and
 * `allowed` to forbid columns to one row. */
bool pmstsk_matching_augment(pmstsk_matching *matching, const double *cost, int size, int row,
                             unsigned open, unsigned allowed)
{
    double *price = matching->price;
    double distance[PMSTSK_MAX_ASSIGNMENT] = {0};
    int64_t reached_from[PMSTSK_MAX_ASSIGNMENT] = {0};
    unsigned unsettled = open;
    int scanned = row;
    double offset = 0;
    int nearest = -1;
    double least = INFINITY;
    int operations = 0;

    for (int column = 0; column < size; column++)
        distance[column] = INFINITY;
    /* Dijkstra's search. Each pass settles one column, so it ends whatever the costs are. */
    for (;;) {
        const double *row_costs = cost + (ptrdiff_t)scanned * size;
        nearest = -1;
        least = INFINITY;
        for (unsigned unvisited = unsettled; unvisited; unvisited &= unvisited - 1) {
            const int column = __builtin_ctz(unvisited);
            const double through =
                (allowed >> column & 1) ? row_costs[column] - price[column] + offset : INFINITY;
            const double known = distance[column];
            const double shorter = through < known ? through : known;
            reached_from[column] = through < known ? scanned : reached_from[column];
            distance[column] = shorter;
            nearest = shorter < least ? column : nearest;
            least = shorter < least ? shorter : least;
            operations++;
        }
        matching->operations = operations;
        if (nearest < 0)
            return false;
        if (matching->row_of[nearest] == PMSTSK_UNMATCHED)
            break;
        unsettled &= ~(1U << nearest);
        /* The column is matched, so continue from its row, which may move to any open column.
         * `offset` is the distance so far, minus that row's dual variable. */
        allowed = open;
        scanned = matching->row_of[nearest];
        offset = least - (cost[scanned * size + nearest] - price[nearest]);
    }

    /* The dual update. `least` is now the path's length. Lowering each settled column's price by
     * (least - distance) keeps the reduced costs non-negative, and makes them zero along
     * the path. */
    for (unsigned settled = open & ~unsettled; settled; settled &= settled - 1) {
        const int column = __builtin_ctz(settled);
        price[column] += distance[column] - least;
    }
    matching_flip_path(matching, reached_from, row, nearest);
    return true;
}

bool pmstsk_matching_solve(pmstsk_matching *matching, const double *cost, int size)
{
    return pmstsk_matching_solve_with(pmstsk_matching_augment, matching, cost, size);
}

bool pmstsk_matching_solve_with(augment_kernel *augment, pmstsk_matching *matching,
                                const double *cost, int size)
{
    memset(matching->column_of, PMSTSK_UNMATCHED, sizeof matching->column_of);
    memset(matching->row_of, PMSTSK_UNMATCHED, sizeof matching->row_of);
    matching->operations = size * size;

    /* Column reduction: each column goes to its cheapest row, if that row is still free. */
    for (int column = 0; column < size; column++) {
        int cheapest = 0;
        double least = INFINITY;
        for (int row = 0; row < size; row++) {
            const double entry = cost[row * size + column];
            cheapest = entry < least ? row : cheapest;
            least = entry < least ? entry : least;
        }
        if (!isfinite(least))
            return false;
        matching->price[column] = least;
        if (matching->column_of[cheapest] == PMSTSK_UNMATCHED) {
            matching->column_of[cheapest] = (uint8_t)column;
            matching->row_of[column] = (uint8_t)cheapest;
        }
    }

    const unsigned all = (1U << size) - 1;
    for (int row = 0; row < size; row++) {
        if (matching->column_of[row] != PMSTSK_UNMATCHED)
            continue;
        const int earlier = matching->operations;
        if (!augment(matching, cost, size, row, all, all))
            return false;
        matching->operations += earlier;
    }
    return true;
}

double pmstsk_matching_total(const pmstsk_matching *matching, const double *cost, int size)
{
    double total = 0;
    for (int row = 0; row < size; row++)
        total += cost[row * size + matching->column_of[row]];
    return total;
}
