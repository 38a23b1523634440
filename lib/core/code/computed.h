/* SPDX-License-Identifier: GPL-3.0-or-later */
/* perm:L and multi:L. A small one is listed too, for the rules that score every word. */
#ifndef PMSTSK_CODE_COMPUTED_H
#define PMSTSK_CODE_COMPUTED_H

#include <pmstsk/codebook.h>

/* The words of weight 1 to `heaviest`, in order, cut to a power of two. */
pmstsk_codebook *pmstsk_computed_book_create(int leds, int heaviest, int levels,
                                             pmstsk_error *error);

#endif
