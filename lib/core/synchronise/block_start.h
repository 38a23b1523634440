/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Which codebooks show where their blocks start. */
#ifndef PMSTSK_SYNCHRONISE_BLOCK_START_H
#define PMSTSK_SYNCHRONISE_BLOCK_START_H

#include <pmstsk/codebook.h>

/* Whether the light summed over T slots is constant from a block's start, and from no other slot.
 */
bool pmstsk_check_block_start(const pmstsk_codebook *book, pmstsk_error *error);

#endif
