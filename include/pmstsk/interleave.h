/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Conversion between separate streams, which the core takes, and interleaved samples. A vector is
 * one sample of every stream: vectors[i * streams + s] is rows[s][i]. The two must not overlap.
 * Interleaved samples can then be encoded as PCM. */
#ifndef PMSTSK_INTERLEAVE_H
#define PMSTSK_INTERLEAVE_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

#include <stddef.h>
#include <stdint.h>

/* Deinterleaves `count` vectors of `streams` floats into one array for each stream. */
typedef void pmstsk_split_kernel(const float *vectors, int streams, size_t count,
                                 float *const *rows);

/* Interleaves `count` samples of each of `streams` arrays into as many vectors. */
typedef void pmstsk_join_kernel(const float *const *rows, int streams, size_t count,
                                float *vectors);

typedef struct {
    pmstsk_split_kernel *split;
    pmstsk_join_kernel *join;
} pmstsk_vector_kernels;

/* Fills in the fastest kernels for this processor. */
PMSTSK_API bool pmstsk_choose_vector_kernels(pmstsk_vector_kernels *kernels, pmstsk_error *error);

/* Encodes samples as signed little-endian PCM. Each is clipped to the range from -1 to 1, scaled by
 * 2^(8 width - 1) - 1, and rounded to the nearest integer, with ties to even. NaN becomes 0.
 *   width  bytes for each sample: 2, 3 or 4
 *   bytes  receives count * width bytes */
PMSTSK_API void pmstsk_encode_pcm(const float *samples, size_t count, int width, uint8_t *bytes);

#endif
