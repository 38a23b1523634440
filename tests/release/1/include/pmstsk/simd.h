/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_SIMD_H
#define PMSTSK_SIMD_H
#include <pmstsk/api.h>
#include <pmstsk/error.h>
PMSTSK_API const char *pmstsk_simd_path(pmstsk_error *error);
PMSTSK_API bool pmstsk_simd_available(const char *name);
#endif
