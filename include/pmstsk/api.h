/* SPDX-License-Identifier: GPL-3.0-or-later */
/* PMSTSK_API exports a function from the core library, with C linkage. */
#ifndef PMSTSK_API_H
#define PMSTSK_API_H

#ifdef __cplusplus
#define PMSTSK_API extern "C" __attribute__((visibility("default")))
#else
#define PMSTSK_API __attribute__((visibility("default")))
#endif

#endif
