/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Impairments that begin in the middle of things. */
#ifndef PMSTSK_CHANNEL_IMPAIRMENTS_H
#define PMSTSK_CHANNEL_IMPAIRMENTS_H

#include <pmstsk/impairments.h>

/* Before the first sample: as though each stream had long been at its level, and the flicker had
 * come to this phase, in cycles. AC coupling then has no step to recover from. */
void pmstsk_impairments_settle(pmstsk_impairments *impairments, const double *levels, double phase);

#endif
