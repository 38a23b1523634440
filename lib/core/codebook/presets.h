/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Creates a preset codebook from the number that a frame's header gives (see codebook/identity.h).
 */
#ifndef PMSTSK_CODEBOOK_PRESETS_H
#define PMSTSK_CODEBOOK_PRESETS_H

#include <pmstsk/codebook.h>

/* NULL if no preset has this number, or it cannot have these LEDs and levels. */
pmstsk_codebook *pmstsk_preset_numbered(unsigned number, int leds, int levels);

#endif
