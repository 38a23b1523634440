/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Choosing among the copies of a kernel.
 *
 * A file named *_simd.c is compiled once for each path. For a kernel `scale`:
 *   header       typedef void scale_kernel(float *x);  SIMD_DECLARE(scale_kernel, pmstsk_scale);
 *   *_simd.c     void SIMD_NAME(pmstsk_scale)(float *x) { ... }
 *   on creation  if (!pmstsk_simd_choose(&path, error)) ...;  SIMD_SELECT(pmstsk_scale, path) */
#ifndef PMSTSK_MATH_DISPATCH_H
#define PMSTSK_MATH_DISPATCH_H

#include <pmstsk/error.h>

typedef enum { PATH_GENERIC, PATH_NEON, PATH_AVX2, PATH_AVX512, PATH_COUNT } simd_path;

/* The most lanes of any path, and the bytes in such a vector. */
enum { MAX_LANES = 16, MAX_VECTOR_BYTES = 4 * MAX_LANES };

bool pmstsk_simd_choose(simd_path *path, pmstsk_error *error);

#if defined(__x86_64__)
#define SIMD_DECLARE(type, name) type name##_generic, name##_avx2, name##_avx512
#define SIMD_SELECT(name, path)                                                                    \
    ((path) == PATH_AVX512 ? name##_avx512 : (path) == PATH_AVX2 ? name##_avx2 : name##_generic)
#elif defined(__aarch64__)
#define SIMD_DECLARE(type, name) type name##_generic, name##_neon
#define SIMD_SELECT(name, path) ((path) == PATH_NEON ? name##_neon : name##_generic)
#else
#define SIMD_DECLARE(type, name) type name##_generic
#define SIMD_SELECT(name, path) ((void)(path), name##_generic)
#endif

#endif
