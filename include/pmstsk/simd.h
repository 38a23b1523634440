/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The SIMD path, or instruction set, that the kernels use. Each object selects it when created: the
 * one that the environment variable PMSTSK_SIMD names, or else the widest that the processor
 * supports. */
#ifndef PMSTSK_SIMD_H
#define PMSTSK_SIMD_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

/* Returns the path that a new object would use: "generic", "avx2", "avx512" or "neon". Fails if
 * PMSTSK_SIMD names a path that this processor cannot run. */
PMSTSK_API const char *pmstsk_simd_path(pmstsk_error *error);

/* Returns whether this processor can run a path.
 *   name  "generic", "avx2", "avx512" or "neon"; any other name gives false */
PMSTSK_API bool pmstsk_simd_available(const char *name);

#endif
