/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Euclidean distances between the blocks of a codebook, after the channel. For blocks S and S' the
 * distance is the Frobenius norm of H (S - S'), which sets their pairwise error probability under
 * maximum-likelihood detection. The noiseless received block H S is called the image of S. */
#ifndef PMSTSK_CODEBOOK_DISTANCE_H
#define PMSTSK_CODEBOOK_DISTANCE_H

#include "codebook/codebook.h"
#include "math/dispatch.h"

#include <pmstsk/bound.h>

/* Whether this is perm:L with one level, whose closest blocks differ by a swap of two LEDs. */
static inline bool is_plain_perm(const pmstsk_codebook *book)
{
    return book_is_computed(book) && book_heaviest_weight(book) == 1 && book->levels == 1;
}

/* The received constellation: `labels` images of `length` values each. They are divided by `unit`,
 * the largest magnitude in H. */
typedef struct {
    size_t labels, length;
    double unit;
    double *values;
} image_set;

/* Fails if a block has too many bits for all pairs of labels to be compared. */
bool pmstsk_check_pair_bits(int bits, pmstsk_error *error);

/* Computes H S for every label. The caller frees `values`. */
bool pmstsk_make_images(const pmstsk_codebook *book, const double *gains, int photodiodes,
                        image_set *images, pmstsk_error *error);

/* The squared distance between two images. Once the partial sum exceeds `enough`, it is returned
 * without being completed. */
static inline double squared_distance(const image_set *images, size_t first, size_t second,
                                      double enough)
{
    const double *a = images->values + first * images->length;
    const double *b = images->values + second * images->length;
    double sum = 0;
    size_t i = 0;
    for (; i + 4 <= images->length && sum <= enough; i += 4) {
        double squares[4];
        for (int j = 0; j < 4; j++)
            squares[j] = (a[i + j] - b[i + j]) * (a[i + j] - b[i + j]);
        sum += (squares[0] + squares[2]) + (squares[1] + squares[3]);
    }
    for (; i < images->length && sum <= enough; i++)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    return sum;
}

enum { SCREENED_TOGETHER = 2 * MAX_LANES };

/* Lists in `near`, in rising order, the labels below `label` whose squared distance from it is at
 * most `limit`, and returns their number. `columns` holds the images as the columns of a matrix
 * with `length` rows, `stride` apart. Each row is padded to a multiple of SCREENED_TOGETHER. */
typedef size_t screen_kernel(const float *columns, size_t stride, size_t length, size_t label,
                             float limit, uint32_t *near);
SIMD_DECLARE(screen_kernel, pmstsk_screen_pairs);

#endif
