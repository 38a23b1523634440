/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Hungarian method in double precision. assignment/hungarian.h describes it. */
#include "assignment/hungarian.h"

#include <math.h>
#include <string.h>

/* Augments the matching: walks back from the free `column` to `root`, reassigning each row. */
static void flip_path(pmstsk_matching *matching, const int *reached_from, int root, int column)
{
    for (;;) {
        const int row = reached_from[column];
        const int released = matching->column_of[row];
        matching->row_of[column] = (uint8_t)row;
        matching->column_of[row] = (uint8_t)column;
        if (row == root)
            return;
        column = released;
    }
}

bool pmstsk_matching_augment(pmstsk_matching *matching, const double *cost, int size, int row,
                             unsigned open, unsigned allowed)
{
    double *price = matching->price;
    double distance[PMSTSK_MAX_ASSIGNMENT] = {0};
    int reached_from[PMSTSK_MAX_ASSIGNMENT] = {0};
    unsigned unsettled = open;
    int scanned = row;
    double offset = 0;
    int nearest = -1;
    double least = INFINITY;

    for (int column = 0; column < size; column++)
        distance[column] = INFINITY;
    /* Dijkstra's search. Each pass settles one column, so it ends whatever the costs are. */
    for (;;) {
        const double *cells = cost + (ptrdiff_t)scanned * size;
        nearest = -1;
        least = INFINITY;
        for (unsigned rest = unsettled; rest; rest &= rest - 1) {
            const int column = __builtin_ctz(rest);
            const double through =
                (allowed >> column & 1) ? cells[column] - price[column] + offset : INFINITY;
            const double known = distance[column];
            const double shorter = through < known ? through : known;
            reached_from[column] = through < known ? scanned : reached_from[column];
            distance[column] = shorter;
            nearest = shorter < least ? column : nearest;
            least = shorter < least ? shorter : least;
        }
        if (nearest < 0)
            return false;
        if (matching->row_of[nearest] == PMSTSK_UNMATCHED)
            break;
        unsettled &= ~(1U << nearest);
        allowed = open;
        scanned = matching->row_of[nearest];
        offset = least - (cost[scanned * size + nearest] - price[nearest]);
    }

    for (unsigned settled = open & ~unsettled; settled; settled &= settled - 1) {
        const int column = __builtin_ctz(settled);
        price[column] += distance[column] - least;
    }
    flip_path(matching, reached_from, row, nearest);
    return true;
}

bool pmstsk_matching_solve(pmstsk_matching *matching, const double *cost, int size)
{
    memset(matching->column_of, PMSTSK_UNMATCHED, sizeof matching->column_of);
    memset(matching->row_of, PMSTSK_UNMATCHED, sizeof matching->row_of);

    /* Column reduction: each column goes to its cheapest row, if that row is still free. */
    for (int column = 0; column < size; column++) {
        int cheapest = 0;
        double least = INFINITY;
        for (int row = 0; row < size; row++) {
            const double cell = cost[row * size + column];
            cheapest = cell < least ? row : cheapest;
            least = cell < least ? cell : least;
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
    for (int row = 0; row < size; row++)
        if (matching->column_of[row] == PMSTSK_UNMATCHED &&
            !pmstsk_matching_augment(matching, cost, size, row, all, all))
            return false;
    return true;
}

double pmstsk_matching_total(const pmstsk_matching *matching, const double *cost, int size)
{
    double total = 0;
    for (int row = 0; row < size; row++)
        total += cost[row * size + matching->column_of[row]];
    return total;
}
