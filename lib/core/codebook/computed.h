/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The codebooks perm:L (permutation matrices) and multi:L (words of all weights), whose words are
 * computed from their index by enumerative coding. A small one is also stored as a list, for the
 * detectors that search every word. */
#ifndef PMSTSK_CODEBOOK_COMPUTED_H
#define PMSTSK_CODEBOOK_COMPUTED_H

#include <pmstsk/codebook.h>

/* Takes the words of weights 1 to `heaviest`, in order of weight and then lexicographically, and
 * keeps the largest power of two of them. */
pmstsk_codebook *pmstsk_computed_book_create(int leds, int heaviest, int levels,
                                             pmstsk_error *error);

#endif
