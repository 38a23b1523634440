/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Vector kernels for sparse FIR filters and banks of them, dot products, zeroing of invalid
 * samples, polyphase decomposition and mean removal. math/filter.h specifies each one. Common sizes
 * get their own unrolled copies. */
#include "math/filter.h"
#include "math/transpose.h"

/* The number of independent accumulators needed to hide the latency of a multiply-add. */
enum { SUMS = 8 };

/* Three filters of four vectors, with their weights and one input, fill AVX2's 16 registers. */
enum { BANK_FILTERS = 3, BANK_VECTORS = 4 };

/* Hides how an address was formed. GCC would otherwise spend an addition on each load from it. */
INLINE const float *opaque(const float *address)
{
    __asm__("" : "+r"(address));
    return address;
}

/* Computes `vectors` consecutive vectors of the FIR filter's output, each in its
 * own accumulator. */
INLINE void sum_vectors(const float *base, sum_terms terms, float *out, int vectors)
{
    vfloat sums[SUMS] = {{0}};
    for (int term = 0; term < terms.count; term++) {
        const float *from = opaque(base + terms.offsets[term]);
        for (int v = 0; v < vectors; v++)
            sums[v] = v_fma(v_splat(terms.weights[term]), v_load(from + v * LANES), sums[v]);
    }
    for (int v = 0; v < vectors; v++)
        v_store(out + v * LANES, sums[v]);
}

void SIMD_NAME(pmstsk_weighted_sum)(const float *base, sum_terms terms, float *out, size_t count)
{
    size_t i = 0;
    for (; i + SUMS * LANES <= count; i += SUMS * LANES)
        sum_vectors(base + i, terms, out + i, SUMS);
    for (; i < count; i += 4 * LANES)
        sum_vectors(base + i, terms, out + i, 4);
}

INLINE void sum_bank(const float *base, sum_terms terms, int filters, float *out, size_t stride)
{
    vfloat sums[BANK_FILTERS * BANK_VECTORS];
    UNROLLED
    for (int i = 0; i < filters * BANK_VECTORS; i++)
        sums[i] = v_splat(0);
    for (int term = 0; term < terms.count; term++) {
        const float *from = opaque(base + terms.offsets[term]);
        UNROLLED
        for (int v = 0; v < BANK_VECTORS; v++) {
            const vfloat input = v_load_once(from + v * LANES);
            UNROLLED
            for (int f = 0; f < filters; f++)
                sums[f * BANK_VECTORS + v] = v_fma(v_splat(terms.weights[f * terms.count + term]),
                                                   input, sums[f * BANK_VECTORS + v]);
        }
    }
    UNROLLED
    for (int i = 0; i < filters * BANK_VECTORS; i++)
        v_store(out + i / BANK_VECTORS * stride + i % BANK_VECTORS * LANES, sums[i]);
}

void SIMD_NAME(pmstsk_filter_bank)(const float *base, sum_terms terms, int filters, float *out,
                                   size_t stride, size_t count)
{
    for (int done = 0, group; done < filters; done += group) {
        group = filters - done < BANK_FILTERS ? filters - done : BANK_FILTERS;
        const sum_terms part = {terms.weights + done * terms.count, terms.offsets, terms.count};
        float *rows = out + done * stride;
        if (group == 1)
            SIMD_NAME(pmstsk_weighted_sum)(base, part, rows, count);
        for (size_t i = 0; group == 2 && i < count; i += BANK_VECTORS * LANES)
            sum_bank(base + i, part, 2, rows + i, stride);
        for (size_t i = 0; group == 3 && i < count; i += BANK_VECTORS * LANES)
            sum_bank(base + i, part, 3, rows + i, stride);
    }
}

/* The dot products of `signal` with a constant number of `rows`, which share its loads. */
INLINE void dot_rows(const float *signal, const float *base, const ptrdiff_t *offsets, int rows,
                     float *products, size_t count)
{
    vfloat sums[BANK_FILTERS][4];
    const float *from[BANK_FILTERS];
    UNROLLED
    for (int r = 0; r < rows; r++) {
        from[r] = base + offsets[r];
        sums[r][0] = sums[r][1] = sums[r][2] = sums[r][3] = v_splat(0);
    }
    size_t i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES) {
        UNROLLED
        for (int v = 0; v < 4; v++) {
            const vfloat shared = v_load_once(signal + i + v * LANES);
            UNROLLED
            for (int r = 0; r < rows; r++)
                sums[r][v] = v_fma(shared, v_load(from[r] + i + v * LANES), sums[r][v]);
        }
    }
    for (; i + LANES <= count; i += LANES) {
        UNROLLED
        for (int r = 0; r < rows; r++)
            sums[r][0] = v_fma(v_load(signal + i), v_load(from[r] + i), sums[r][0]);
    }
    UNROLLED
    for (int r = 0; r < rows; r++) {
        float sum = v_sum((sums[r][0] + sums[r][1]) + (sums[r][2] + sums[r][3]));
        for (size_t k = i; k < count; k++)
            sum += signal[k] * from[r][k];
        products[r] = sum;
    }
}

float SIMD_NAME(pmstsk_dot)(const float *a, const float *b, size_t count)
{
    float product;
    dot_rows(a, b, (const ptrdiff_t[]){0}, 1, &product, count);
    return product;
}

void SIMD_NAME(pmstsk_dots)(const float *signal, const float *base, const ptrdiff_t *offsets,
                            int rows, float *products, size_t count)
{
    int r = 0;
    for (; r + BANK_FILTERS <= rows; r += BANK_FILTERS)
        dot_rows(signal, base, offsets + r, BANK_FILTERS, products + r, count);
    for (; r < rows; r++)
        products[r] = SIMD_NAME(pmstsk_dot)(signal, base + offsets[r], count);
}

void SIMD_NAME(pmstsk_subtract)(const float *a, const float *b, float *out, size_t count)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        out[i] = a[i] - b[i];
}

void SIMD_NAME(pmstsk_sanitise)(const float *from, float *to, size_t count)
{
    enum { PAGE_BYTES = 4096, LINE_FLOATS = 16 };
    size_t i = 0;
    for (; i + LINE_FLOATS <= count; i += LINE_FLOATS) {
        /* The processor's own prefetcher stops at the end of each page. The address may lie past
         * the array, so it is formed as an integer.
         * NOLINTNEXTLINE(performance-no-int-to-ptr) */
        __builtin_prefetch((const void *)((uintptr_t)(from + i) + PAGE_BYTES), 0, 2);
        for (int at = 0; at < LINE_FLOATS; at += LANES) {
            const vfloat samples = v_load(from + i + at);
            v_store(to + i + at, (vfloat)((vint)samples & (v_abs(samples) <= LARGEST_SAMPLE)));
        }
    }
    for (; i < count; i++)
        to[i] = fabsf(from[i]) <= LARGEST_SAMPLE ? from[i] : 0;
}

INLINE void deinterleave(const float *restrict samples, int phases, size_t slots,
                         float *restrict rows, size_t stride)
{
#pragma omp simd
    for (size_t k = 0; k < slots; k++)
        for (int p = 0; p < phases; p++)
            rows[p * stride + k] = samples[k * phases + p];
}

/* Without AVX-512's permutations of two vectors, a transposition is faster than the loop above. */
INLINE void deinterleave_fours(const float *samples, size_t slots, float *rows, size_t stride)
{
    size_t k = 0;
    for (; k + LANES <= slots; k += LANES) {
        vfloat phases[4];
        load_slots(samples + 4 * k, 4, 4, LANES, phases);
        UNROLLED
        for (int p = 0; p < 4; p++)
            v_store(rows + p * stride + k, phases[p]);
    }
    deinterleave(samples + 4 * k, 4, slots - k, rows + k, stride);
}

void SIMD_NAME(pmstsk_deinterleave)(const float *samples, int phases, size_t slots, float *rows,
                                    size_t stride)
{
    if (phases == 4 && LANES < 16)
        deinterleave_fours(samples, slots, rows, stride);
    else if (phases == 4)
        deinterleave(samples, 4, slots, rows, stride);
    else if (phases == 2)
        deinterleave(samples, 2, slots, rows, stride);
    else
        deinterleave(samples, phases, slots, rows, stride);
}

INLINE void centre(float *samples, int length, size_t groups)
{
    const float share = 1.0f / length;
    for (size_t group = 0; group < groups; group++, samples += length) {
        float sum = 0;
        for (int i = 0; i < length; i++)
            sum += samples[i];
        for (int i = 0; i < length; i++)
            samples[i] -= share * sum;
    }
}

/* The same, with a run in each group of four lanes. */
INLINE void centre_fours(float *samples, size_t groups)
{
    for (; groups >= LANES / 4; groups -= LANES / 4, samples += LANES) {
        const vfloat x = v_load(samples);
        const vfloat pairs = x + SHUFFLE(x, x, EACH_QUAD(1, 0, 3, 2));
        v_store(samples, x - 0.25f * (pairs + SHUFFLE(pairs, pairs, EACH_QUAD(2, 3, 0, 1))));
    }
    for (; groups > 0; groups--, samples += 4) {
        const quad x = load_quad(samples), centred = x - 0.25f * ((x[0] + x[1]) + (x[2] + x[3]));
        memcpy(samples, &centred, sizeof centred);
    }
}

void SIMD_NAME(pmstsk_centre)(float *samples, int length, size_t groups)
{
    if (length == 4)
        centre_fours(samples, groups);
    else if (length == 8)
        centre(samples, 8, groups);
    else
        centre(samples, length, groups);
}
