/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Codebook fingerprints, by the 32-bit FNV-1a hash of the codewords. A frame's header identifies a
 * user-defined codebook by a number derived from its fingerprint (codebook/identity.h). */
#include "codebook/identity.h"

#include "codebook/light.h"

#include <stdio.h>

/* Adds the four bytes of `value` to the hash, most significant first. */
static uint32_t hash_in(uint32_t hash, uint32_t value)
{
    for (int shift = 24; shift >= 0; shift -= 8)
        hash = (hash ^ (value >> shift & 0xff)) * 0x01000193u;
    return hash;
}

/* Quantises an intensity to steps of 1/1024. The offset keeps simple fractions away from the
 * decision thresholds, so that rounding error cannot change the result. */
static uint32_t quantise_intensity(double light)
{
    return (uint32_t)(1024 * light + 0.618);
}

void pmstsk_book_identify(pmstsk_codebook *book)
{
    uint32_t hash = hash_in(0x811c9dc5u, (uint32_t)book->slots);
    if (book->matrices)
        for (size_t i = 0; i < book->size * book_area(book); i++)
            hash = hash_in(hash, quantise_intensity(book->matrices[i]));
    else if (book->patterns)
        for (size_t i = 0; i < book->size * book->slots; i++)
            hash = hash_in(hash, book->patterns[i]);
    book->fingerprint = hash;
    book->number = book_own_number(book);
    pmstsk_own_identity(book->number, book->identity);
}

void pmstsk_own_identity(unsigned number, char identity[PMSTSK_IDENTITY_SIZE])
{
    (void)snprintf(identity, PMSTSK_IDENTITY_SIZE, "own-%04x", number);
}

const char *pmstsk_codebook_identity(const pmstsk_codebook *book)
{
    return book->identity;
}

/* A listed PM-STSK codebook is hashed by its words and levels. An unlisted one is perm:L or
 * multi:L, and its numbers of bits and LEDs identify it. All other schemes are small enough to hash
 * the intensities of every label. */
uint64_t pmstsk_codebook_fingerprint(const pmstsk_codebook *book)
{
    uint32_t hash =
        book->kind == BOOK_WORDS ? hash_in(book->fingerprint, (uint32_t)book->levels) : 0x811c9dc5u;
    for (uint64_t label = 0; book->kind != BOOK_WORDS && label <= book_label_mask(book); label++) {
        double light[MAX_ENTRIES];
        pmstsk_book_exact_light(book, label, light);
        for (size_t entry = 0; entry < book_area(book); entry++)
            hash = hash_in(hash, quantise_intensity(light[entry]));
    }
    return (uint64_t)(book->bits << 16 | book->leds << 8 | book->slots) << 32 | hash;
}
