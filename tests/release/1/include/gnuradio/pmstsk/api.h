/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef GR_PMSTSK_API_H
#define GR_PMSTSK_API_H
#define GR_PMSTSK_API __attribute__((visibility("default")))
#endif
