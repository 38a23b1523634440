/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the simulators need of the hardware impairment model, beyond its public interface. */
#ifndef PMSTSK_CHANNEL_IMPAIRMENTS_H
#define PMSTSK_CHANNEL_IMPAIRMENTS_H

#include "channel/impairment_settings.h"

/* Call before the first sample. It sets the AC-coupling filters as if each stream had long been at
 * its entry of `levels`, so that there is no start-up transient. `phase` is the flicker's starting
 * phase, in cycles. */
void pmstsk_impairments_settle(pmstsk_impairments *impairments, const double *levels, double phase);

#endif
