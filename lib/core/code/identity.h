/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The numbers by which frames name codebooks, as docs/frame.md specifies them. Levels play no part.
 * Presets have fixed numbers; any other codebook has one from its fingerprint. */
#ifndef PMSTSK_CODE_IDENTITY_H
#define PMSTSK_CODE_IDENTITY_H

#include "code/codebook.h"

enum { FIRST_OWN_NUMBER = 256, BOOK_NUMBERS = 8192 };

/* Fills `fingerprint`, and `number` and `identity` as for a user's own codebook. */
void pmstsk_book_identify(pmstsk_codebook *book);

/* The number that its words have when a user lists them, be it a preset or not. */
static inline unsigned book_own_number(const pmstsk_codebook *book)
{
    return FIRST_OWN_NUMBER + book->fingerprint % (BOOK_NUMBERS - FIRST_OWN_NUMBER);
}

void pmstsk_own_identity(unsigned number, char identity[PMSTSK_IDENTITY_SIZE]);

#endif
