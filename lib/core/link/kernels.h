/* The link's vector kernels. */
#ifndef PMSTSK_LINK_KERNELS_H
#define PMSTSK_LINK_KERNELS_H

#include "simd/dispatch.h"

#include <stddef.h>
#include <stdint.h>

/* A kernel that "overruns" reads and writes up to this many elements past its count. */
enum { OVERRUN = 2 * MAX_VECTOR_BYTES };

/* Term t of a sum is weights[t] times the signal that starts at offsets[t]. */
typedef struct {
    const float *weights;
    const ptrdiff_t *offsets;
    int count;
} sum_terms;

/* out[i] = the sum over t of weights[t] * base[offsets[t] + i]. Overruns. The arithmetic of an
 * element does not depend on its place. */
typedef void weighted_sum_kernel(const float *base, sum_terms terms, float *out, size_t count);
SIMD_DECLARE(weighted_sum_kernel, pmstsk_weighted_sum);

typedef float dot_kernel(const float *a, const float *b, size_t count);
SIMD_DECLARE(dot_kernel, pmstsk_dot);

/* Copies, with 0 in place of NaN and of any magnitude above LARGEST_SAMPLE. */
#define LARGEST_SAMPLE 1e15f
typedef void sanitise_kernel(const float *from, float *to, size_t count);
SIMD_DECLARE(sanitise_kernel, pmstsk_sanitise);

/* rows[p * stride + k] = samples[k * phases + p], for k below `slots`. */
typedef void deinterleave_kernel(const float *samples, int phases, size_t slots, float *rows,
                                 size_t stride);
SIMD_DECLARE(deinterleave_kernel, pmstsk_deinterleave);

/* Subtracts from each of `groups` runs of `length` samples its own mean. */
typedef void centre_kernel(float *samples, int length, size_t groups);
SIMD_DECLARE(centre_kernel, pmstsk_centre);

/* signs[i] = -1, 0 or 1, as samples[i * step] is. */
typedef void signs_kernel(const float *samples, int step, int8_t *signs, size_t count);
SIMD_DECLARE(signs_kernel, pmstsk_signs);

/* The chips of a sync word: the offsets of its +1 chips, and after them those of its -1 chips. */
typedef struct {
    const int *offsets;
    int positive, count;
} sync_chips;

/* Adds to scores[i] the square of the correlation of the chips with signs + i. Overruns. */
typedef void correlate_kernel(const int8_t *signs, sync_chips chips, int32_t *scores, size_t count);
SIMD_DECLARE(correlate_kernel, pmstsk_correlate);

/* The convolutional code, and its Viterbi recursion from state 0. A state is the last six bits,
 * the newest lowest. `llrs` has two a step. Bit t % 32 of choices[t / 32 * CODE_STATES + s] is the
 * bit that left the register on the best path to state s in step t. */
enum { CODE_MEMORY = 6, CODE_STATES = 1 << CODE_MEMORY, CODE_FIRST = 0x6d, CODE_SECOND = 0x4f };
typedef void trellis_kernel(const float *llrs, size_t steps, uint32_t *choices);
SIMD_DECLARE(trellis_kernel, pmstsk_trellis);

typedef struct {
    weighted_sum_kernel *weighted_sum;
    dot_kernel *dot;
    sanitise_kernel *sanitise;
    deinterleave_kernel *deinterleave;
    centre_kernel *centre;
    signs_kernel *signs;
    correlate_kernel *correlate;
    trellis_kernel *trellis;
} link_kernels;

static inline bool choose_link_kernels(link_kernels *kernels, pmstsk_error *error)
{
    simd_path path;
    if (!pmstsk_simd_choose(&path, error))
        return false;
    kernels->weighted_sum = SIMD_SELECT(pmstsk_weighted_sum, path);
    kernels->dot = SIMD_SELECT(pmstsk_dot, path);
    kernels->sanitise = SIMD_SELECT(pmstsk_sanitise, path);
    kernels->deinterleave = SIMD_SELECT(pmstsk_deinterleave, path);
    kernels->centre = SIMD_SELECT(pmstsk_centre, path);
    kernels->signs = SIMD_SELECT(pmstsk_signs, path);
    kernels->correlate = SIMD_SELECT(pmstsk_correlate, path);
    kernels->trellis = SIMD_SELECT(pmstsk_trellis, path);
    return true;
}

#endif
