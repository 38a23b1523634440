/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Checks of the hardware impairments' settings. */
#ifndef PMSTSK_CHANNEL_IMPAIRMENT_SETTINGS_H
#define PMSTSK_CHANNEL_IMPAIRMENT_SETTINGS_H

#include <pmstsk/impairments.h>

/* MAX_SKEW is in samples. */
enum { MAX_STREAMS = PMSTSK_MAX_PHOTODIODES, MAX_SKEW = 256 };

bool pmstsk_check_impairments(int streams, const pmstsk_impairment_settings *settings,
                              pmstsk_error *error);

/* `delay` is in samples. */
bool pmstsk_check_timing(double delay, double clock_ppm, pmstsk_error *error);

#endif
