/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Range checks on the settings of the hardware impairment model. */
#ifndef PMSTSK_CHANNEL_IMPAIRMENT_SETTINGS_H
#define PMSTSK_CHANNEL_IMPAIRMENT_SETTINGS_H

#include <pmstsk/impairments.h>

/* MAX_SKEW is in samples. */
enum { MAX_STREAMS = PMSTSK_MAX_PHOTODIODES, MAX_SKEW = 256 };

bool pmstsk_check_impairments(int streams, const pmstsk_impairment_settings *settings,
                              pmstsk_error *error);

#endif
