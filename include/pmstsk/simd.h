/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The vector path. An object picks it when created: the widest one the processor has, or the one
 * that the environment variable PMSTSK_SIMD names. */
#ifndef PMSTSK_SIMD_H
#define PMSTSK_SIMD_H

#include <pmstsk/api.h>
#include <pmstsk/error.h>

/* "generic", "avx2", "avx512" or "neon". NULL if PMSTSK_SIMD names a path that cannot run. */
PMSTSK_API const char *pmstsk_simd_path(pmstsk_error *error);

PMSTSK_API bool pmstsk_simd_available(const char *name);

#endif
