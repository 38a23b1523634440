/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_ASSIGNMENT_H
#define PMSTSK_ASSIGNMENT_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
#include <stddef.h>
#include <stdint.h>
#define PMSTSK_MAX_ASSIGNMENT 16
#define PMSTSK_MAX_RANKER_DEPTH 100000
typedef struct pmstsk_ranker pmstsk_ranker;
PMSTSK_API pmstsk_ranker *pmstsk_ranker_create(int size, int depth, pmstsk_error *error);
PMSTSK_API void pmstsk_ranker_destroy(pmstsk_ranker *ranker);
PMSTSK_API bool pmstsk_ranker_start(pmstsk_ranker *ranker, const double *cost, pmstsk_error *error);
PMSTSK_API bool pmstsk_ranker_next(pmstsk_ranker *ranker, uint8_t *columns, double *total);
PMSTSK_API bool pmstsk_assign(const float *costs, int size, size_t count, uint8_t *columns,
                              double *totals, pmstsk_error *error);
#endif
