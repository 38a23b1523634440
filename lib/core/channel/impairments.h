/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Starts the impairment model in its steady state. */
#ifndef PMSTSK_CHANNEL_IMPAIRMENTS_H
#define PMSTSK_CHANNEL_IMPAIRMENTS_H

#include <pmstsk/impairments.h>

/* Call before the first sample. It sets the AC-coupling filters as if each stream had long been at
 * its entry of `levels`, so that there is no start-up transient. `phase` is the flicker's starting
 * phase, in cycles. */
void pmstsk_impairments_settle(pmstsk_impairments *impairments, const double *levels, double phase);

#endif
