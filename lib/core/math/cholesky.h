/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Cholesky factorisation A = C C' of a small symmetric positive-definite matrix, and the solution
 * of linear systems with it. Matrices are size x size, row-major, in double precision. */
#ifndef PMSTSK_MATH_CHOLESKY_H
#define PMSTSK_MATH_CHOLESKY_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* Replaces the lower triangle of A by C, where C C' = A. False unless A is positive definite. */
static inline bool cholesky_factor(double *matrix, int size)
{
    /* The elements of a column do not depend on each other, so their sums can overlap. */
    for (int j = 0; j < size; j++) {
        const double *other = matrix + j * size;
        for (int i = j; i < size; i++) {
            double *row = matrix + i * size;
            double reduced = row[j];
            for (int k = 0; k < j; k++)
                reduced -= row[k] * other[k];
            if (j == i && !(reduced > 0 && reduced < INFINITY))
                return false;
            row[j] = j == i ? sqrt(reduced) : reduced / other[j];
        }
    }
    return true;
}

/* Forward substitution: solves C Y = X in place. X is `rows`, a size x width matrix. */
static inline void cholesky_forward(const double *factor, int size, double *rows, size_t width)
{
    for (int i = 0; i < size; i++) {
        for (int k = 0; k < i; k++)
            for (size_t c = 0; c < width; c++)
                rows[i * width + c] -= factor[i * size + k] * rows[k * width + c];
        for (size_t c = 0; c < width; c++)
            rows[i * width + c] /= factor[i * size + i];
    }
}

/* Back substitution: solves C' Y = X in place. */
static inline void cholesky_backward(const double *factor, int size, double *rows, size_t width)
{
    for (int i = size - 1; i >= 0; i--) {
        for (int k = i + 1; k < size; k++)
            for (size_t c = 0; c < width; c++)
                rows[i * width + c] -= factor[k * size + i] * rows[k * width + c];
        for (size_t c = 0; c < width; c++)
            rows[i * width + c] /= factor[i * size + i];
    }
}

/* Solves A Y = X in place, given the factor C. */
static inline void cholesky_solve(const double *factor, int size, double *rows, size_t width)
{
    cholesky_forward(factor, size, rows, width);
    cholesky_backward(factor, size, rows, width);
}

#endif
