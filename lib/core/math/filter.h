/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels on streams of samples: FIR filtering, dot products, polyphase decomposition and
 * mean removal. */
#ifndef PMSTSK_MATH_FILTER_H
#define PMSTSK_MATH_FILTER_H

#include "math/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* The weighted sum processes whole vectors. It may read and write up to OVERRUN floats past
 * `count`, so its buffers need that much padding. */
enum { OVERRUN = 2 * MAX_VECTOR_BYTES };

/* The taps of a sparse FIR filter: tap t has the weight weights[t] and reads at offsets[t]. */
typedef struct {
    const float *weights;
    const ptrdiff_t *offsets;
    int count;
} sum_terms;

/* out[i] = the sum over t of weights[t] * base[offsets[t] + i]. It needs OVERRUN floats of padding.
 * Every i is rounded in the same way, so the result does not depend on where a buffer starts or
 * ends. */
typedef void weighted_sum_kernel(const float *base, sum_terms terms, float *out, size_t count);
SIMD_DECLARE(weighted_sum_kernel, pmstsk_weighted_sum);

/* Several filters with the same offsets, which share their loads. The weights of filter f start at
 * weights[f * terms.count], and its output at out[f * stride]. Each is rounded as above. */
typedef void filter_bank_kernel(const float *base, sum_terms terms, int filters, float *out,
                                size_t stride, size_t count);
SIMD_DECLARE(filter_bank_kernel, pmstsk_filter_bank);

typedef float dot_kernel(const float *a, const float *b, size_t count);
SIMD_DECLARE(dot_kernel, pmstsk_dot);

/* products[r] is the dot product of `signal` with the row at base + offsets[r], rounded as above.
 */
typedef void dots_kernel(const float *signal, const float *base, const ptrdiff_t *offsets, int rows,
                         float *products, size_t count);
SIMD_DECLARE(dots_kernel, pmstsk_dots);

/* out[i] = a[i] - b[i]. `out` may be `a` or `b`. */
typedef void subtract_kernel(const float *a, const float *b, float *out, size_t count);
SIMD_DECLARE(subtract_kernel, pmstsk_subtract);

/* Copies samples, replacing NaN and any magnitude above LARGEST_SAMPLE by 0. */
#define LARGEST_SAMPLE 1e15f
typedef void sanitise_kernel(const float *from, float *to, size_t count);
SIMD_DECLARE(sanitise_kernel, pmstsk_sanitise);

/* Polyphase decomposition: rows[p * stride + k] = samples[k * phases + p], for k below `slots`. */
typedef void deinterleave_kernel(const float *samples, int phases, size_t slots, float *rows,
                                 size_t stride);
SIMD_DECLARE(deinterleave_kernel, pmstsk_deinterleave);

/* Removes the mean from each of `groups` consecutive runs of `length` samples. */
typedef void centre_kernel(float *samples, int length, size_t groups);
SIMD_DECLARE(centre_kernel, pmstsk_centre);

typedef struct {
    weighted_sum_kernel *weighted_sum;
    filter_bank_kernel *filter_bank;
    dot_kernel *dot;
    dots_kernel *dots;
    subtract_kernel *subtract;
    sanitise_kernel *sanitise;
    deinterleave_kernel *deinterleave;
    centre_kernel *centre;
} filter_kernels;

static inline bool choose_filter_kernels(filter_kernels *kernels, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    kernels->weighted_sum = SIMD_SELECT(pmstsk_weighted_sum, path);
    kernels->filter_bank = SIMD_SELECT(pmstsk_filter_bank, path);
    kernels->dot = SIMD_SELECT(pmstsk_dot, path);
    kernels->dots = SIMD_SELECT(pmstsk_dots, path);
    kernels->subtract = SIMD_SELECT(pmstsk_subtract, path);
    kernels->sanitise = SIMD_SELECT(pmstsk_sanitise, path);
    kernels->deinterleave = SIMD_SELECT(pmstsk_deinterleave, path);
    kernels->centre = SIMD_SELECT(pmstsk_centre, path);
    return true;
}

#endif
