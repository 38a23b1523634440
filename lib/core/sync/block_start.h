/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Checks that a codebook allows blind block synchronisation. */
#ifndef PMSTSK_SYNC_BLOCK_START_H
#define PMSTSK_SYNC_BLOCK_START_H

#include <pmstsk/codebook.h>

/* Whether the light summed over T slots is constant from a block's start, and from no other slot.
 */

/* True if each LED's light, summed over the T slots of a block, is constant, and a window of T
 * slots at any other offset does not have a constant sum. Otherwise it fills `error`. */
bool pmstsk_check_block_start(const pmstsk_codebook *book, pmstsk_error *error);

#endif
