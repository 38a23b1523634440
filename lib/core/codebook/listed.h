/* SPDX-License-Identifier: GPL-3.0-or-later */
/* PM-STSK codebooks that are given as an explicit list of words. */
#ifndef PMSTSK_CODEBOOK_LISTED_H
#define PMSTSK_CODEBOOK_LISTED_H

#include <pmstsk/codebook.h>

/* Copies a codebook with a different number of PAM levels. Returns NULL unless its words are listed
 * sums of permutations. */
pmstsk_codebook *pmstsk_book_at_levels(const pmstsk_codebook *book, int levels);

#endif
