/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The Hungarian method by shortest augmenting paths (Jonker and Volgenant, 1987). */
#ifndef PMSTSK_ASSIGNMENT_HUNGARIAN_H
#define PMSTSK_ASSIGNMENT_HUNGARIAN_H

#include <pmstsk/assignment.h>

#define PMSTSK_UNMATCHED UINT8_MAX

/* An assignment with the column duals that prove it cheapest: every matched row holds a
 * column on which cost - price is least. The row duals follow from that. */
typedef struct {
    double price[PMSTSK_MAX_ASSIGNMENT];
    uint8_t column_of[PMSTSK_MAX_ASSIGNMENT];
    uint8_t row_of[PMSTSK_MAX_ASSIGNMENT];
} pmstsk_matching;

/* Solves from nothing. False if the infinite cells leave no assignment. */
bool pmstsk_matching_solve(pmstsk_matching *matching, const double *cost, int size);

/* Matches `row` along the cheapest path through the columns in the mask `open`. The row
 * itself may take only those in `allowed`. False if there is no such path. */
bool pmstsk_matching_augment(pmstsk_matching *matching, const double *cost, int size, int row,
                             unsigned open, unsigned allowed);

double pmstsk_matching_total(const pmstsk_matching *matching, const double *cost, int size);

#endif
