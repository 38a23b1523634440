/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebooks given as a list of words. */
#ifndef PMSTSK_CODE_LISTED_H
#define PMSTSK_CODE_LISTED_H

#include <pmstsk/codebook.h>

/* The same words at other levels. NULL unless they are listed sums of permutations. */
pmstsk_codebook *pmstsk_book_at_levels(const pmstsk_codebook *book, int levels);

#endif
