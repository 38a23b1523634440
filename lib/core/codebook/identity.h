/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The number by which a frame's header identifies a codebook, as docs/frame.md specifies it. It
 * does not depend on the number of levels. Presets have fixed numbers below FIRST_OWN_NUMBER. A
 * user's own codebook gets a higher one, from a hash of its words called the fingerprint. */
#ifndef PMSTSK_CODEBOOK_IDENTITY_H
#define PMSTSK_CODEBOOK_IDENTITY_H

#include "codebook/codebook.h"

enum { FIRST_OWN_NUMBER = 256, BOOK_NUMBERS = 8192 };

/* Sets `fingerprint`, `number` and `identity`, treating the codebook as user-defined. A preset then
 * overwrites the last two. */
void pmstsk_book_identify(pmstsk_codebook *book);

/* The number that the codebook would have if a user had listed its words, even if it is a
 * preset. */
static inline unsigned book_own_number(const pmstsk_codebook *book)
{
    return FIRST_OWN_NUMBER + book->fingerprint % (BOOK_NUMBERS - FIRST_OWN_NUMBER);
}

/* Writes the name of a user-defined codebook: "own-" and its number in hexadecimal. */
void pmstsk_own_identity(unsigned number, char identity[PMSTSK_IDENTITY_SIZE]);

#endif
