/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Portable SIMD operations on vectors of LANES floats, for the *_simd.c files. They use the
 * compiler's vector extensions, and intrinsics where those are faster. The build defines LANES and
 * SIMD_PATH for each instruction set (see math/dispatch.h). */
#ifndef PMSTSK_MATH_VECTOR_H
#define PMSTSK_MATH_VECTOR_H

#include "math/dispatch.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(SIMD_NEON)
#include <arm_neon.h>
#endif

#define SIMD_JOIN(name, path) name##_##path
#define SIMD_EXPAND(name, path) SIMD_JOIN(name, path)
#define SIMD_NAME(name) SIMD_EXPAND(name, SIMD_PATH)

/* Forced inlining lets a kernel be specialised for constant sizes, such as 4 x 4, and unrolled. */
#define INLINE static inline __attribute__((always_inline))

/* Unrolls a loop over an array of vectors before GCC can turn it into memset or memcpy, which would
 * move the array out of its registers. */
#define UNROLLED _Pragma("GCC unroll 32")

typedef float vfloat __attribute__((vector_size(4 * LANES)));
typedef int32_t vint __attribute__((vector_size(4 * LANES))); /* as a mask: -1 or 0 in a lane */
typedef uint32_t vuint __attribute__((vector_size(4 * LANES)));

/* Selects elements by constant indices into the concatenation of `a` and `b`. The result has
 * their type. GCC 11 lacks Clang's built-in, and takes the indices as a vector. */
#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define INDICES_OF(a) __typeof__(((a) < (a))[0]) __attribute__((vector_size(sizeof(a))))
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (INDICES_OF(a)){__VA_ARGS__})
#endif

INLINE vfloat v_splat(float value)
{
    return value - (vfloat){0};
}

INLINE vint v_splat_int(int32_t value)
{
    return value + (vint){0};
}

INLINE vfloat v_load(const float *from)
{
    vfloat vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

/* For a vector that is used several times. GCC might otherwise load it again for each use. */
INLINE vfloat v_load_once(const float *from)
{
    vfloat vector = v_load(from);
#if defined(__AVX512F__) || (defined(__AVX2__) && LANES == 8)
    __asm__("" : "+v"(vector));
#endif
    return vector;
}

INLINE void v_store(float *to, vfloat vector)
{
    memcpy(to, &vector, sizeof vector);
}

INLINE vint v_load_int(const int32_t *from)
{
    vint vector;
    memcpy(&vector, from, sizeof vector);
    return vector;
}

INLINE void v_store_int(int32_t *to, vint vector)
{
    memcpy(to, &vector, sizeof vector);
}

/* Lane i is table[places[i]]. The table may hold floats or int32_t. */
INLINE vfloat v_gather(const void *table, vint places)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_i32gather_ps((__m512i)places, table, 4);
#elif defined(__AVX2__) && LANES == 8
    return _mm256_i32gather_ps(table, (__m256i)places, 4);
#else
    vint values;
    for (int lane = 0; lane < LANES; lane++) {
        int32_t value;
        memcpy(&value, (const int32_t *)table + places[lane], sizeof value);
        values[lane] = value;
    }
    return (vfloat)values;
#endif
}

/* The lane numbers: 0, 1, 2 and so on. */
INLINE vint v_lanes(void)
{
    static const int32_t numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    return v_load_int(numbers);
}

/* Lane i is lane `lanes[i]` of x, modulo LANES. */
INLINE vint v_permute(vint x, vint lanes)
{
#if defined(__AVX512F__) && LANES == 16
    return (vint)_mm512_permutexvar_epi32((__m512i)lanes, (__m512i)x);
#elif defined(__AVX2__) && LANES == 8
    return (vint)_mm256_permutevar8x32_epi32((__m256i)x, (__m256i)lanes);
#elif !defined(__clang__)
    return __builtin_shuffle(x, lanes);
#else
    return (vint)v_gather(&x, lanes & (LANES - 1));
#endif
}

/* a b + c, as a fused multiply-add where the instruction set has one. The build stops the compiler
 * from fusing `a * b + c` itself, since it might do so in one copy of a loop and not in another. */
INLINE vfloat v_fma(vfloat a, vfloat b, vfloat c)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_fmadd_ps(a, b, c);
#elif defined(__FMA__) && LANES == 8
    return _mm256_fmadd_ps(a, b, c);
#elif defined(__FMA__) && LANES == 16
    union {
        vfloat whole;
        __m256 half[2];
    } x = {a}, y = {b}, z = {c};
    for (int i = 0; i < 2; i++)
        z.half[i] = _mm256_fmadd_ps(x.half[i], y.half[i], z.half[i]);
    return z.whole;
#elif defined(SIMD_NEON)
    return vfmaq_f32(c, a, b);
#elif defined(__FMA__) || defined(__ARM_FEATURE_FMA) || defined(__FP_FAST_FMAF)
    for (int lane = 0; lane < LANES; lane++)
        c[lane] = fmaf(a[lane], b[lane], c[lane]);
    return c;
#else
    return a * b + c;
#endif
}

INLINE vint v_select_int(vint mask, vint yes, vint no)
{
#if defined(__AVX2__) && LANES == 8
    return (vint)_mm256_blendv_ps((vfloat)no, (vfloat)yes, (vfloat)mask);
#else
    return (mask & yes) | (~mask & no);
#endif
}

INLINE vfloat v_select(vint mask, vfloat yes, vfloat no)
{
    return (vfloat)v_select_int(mask, (vint)yes, (vint)no);
}

/* Gives `b` in lanes where `a` is NaN. `b` must not be NaN. */
INLINE vfloat v_max(vfloat a, vfloat b)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_max_ps(a, b);
#elif defined(__AVX2__) && LANES == 8
    return _mm256_max_ps(a, b);
#elif defined(__x86_64__) && LANES == 4
    return _mm_max_ps(a, b);
#elif defined(SIMD_NEON)
    return vmaxnmq_f32(a, b);
#else
    return v_select(a > b, a, b);
#endif
}

/* Gives `b` in lanes where `a` is NaN. `b` must not be NaN. */
INLINE vfloat v_min(vfloat a, vfloat b)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_min_ps(a, b);
#elif defined(__AVX2__) && LANES == 8
    return _mm256_min_ps(a, b);
#elif defined(__x86_64__) && LANES == 4
    return _mm_min_ps(a, b);
#elif defined(SIMD_NEON)
    return vminnmq_f32(a, b);
#else
    return v_select(a < b, a, b);
#endif
}

/* Bit i is the top bit of byte i, counted from the low end of the first lane. */
INLINE uint64_t v_byte_signs(vint bytes)
{
#if defined(__AVX512BW__) && LANES == 16
    return _mm512_movepi8_mask((__m512i)bytes);
#elif defined(__AVX2__) && LANES == 8
    return (uint32_t)_mm256_movemask_epi8((__m256i)bytes);
#elif defined(__x86_64__) && LANES == 4
    return (uint32_t)_mm_movemask_epi8((__m128i)bytes);
#else
    /* The multiplication moves the top bits of a lane's four bytes into its top four bits. */
    const vuint nibbles = ((vuint)bytes & 0x80808080) * 0x204081 >> 28;
    uint64_t bits = 0;
    for (int lane = 0; lane < LANES; lane++)
        bits |= (uint64_t)nibbles[lane] << 4 * lane;
    return bits;
#endif
}

INLINE vfloat v_sqrt(vfloat x)
{
#if defined(__AVX512F__) && LANES == 16
    return _mm512_sqrt_ps(x);
#elif defined(__AVX2__) && LANES == 8
    return _mm256_sqrt_ps(x);
#elif defined(__x86_64__) && LANES == 4
    return _mm_sqrt_ps(x);
#elif defined(SIMD_NEON)
    return vsqrtq_f32(x);
#else
    for (int lane = 0; lane < LANES; lane++)
        x[lane] = sqrtf(x[lane]);
    return x;
#endif
}

INLINE vfloat v_abs(vfloat x)
{
    return (vfloat)((vint)x & INT32_MAX);
}

INLINE vint v_is_finite(vfloat x)
{
    return v_abs(x) < INFINITY;
}

INLINE vfloat v_from_int(vint x)
{
    return __builtin_convertvector(x, vfloat);
}

/* Rounds towards zero. */
INLINE vint v_to_int(vfloat x)
{
    return __builtin_convertvector(x, vint);
}

INLINE float v_sum(vfloat x)
{
    typedef float quarter __attribute__((vector_size(16)));
    quarter parts[LANES / 4];
    memcpy(parts, &x, sizeof x);
    for (int part = 1; part < LANES / 4; part++)
        parts[0] += parts[part];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

#endif
