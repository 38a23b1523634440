/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The codebooks that have names. */
#include "base/support.h"
#include "code/book.h"

#include <stdlib.h>
#include <string.h>

/* Kolade and Cheng give cb1, cb2 and the last four words of mixed32. */
static const char *const CB1[] = {"4321", "4132", "3124", "3412", "2431", "2143", "2314", "1342"};
static const char *const CB2[] = {"1234", "2134", "2143", "3214", "3124", "3241", "1342", "1432"};
static const char *const DOUBLE8[] = {"4132+2314", "4321+2143", "3124+1243", "3412+1234",
                                      "3421+1342", "2431+1342", "1423+2314", "3421+4213"};
static const char *const MIXED32[] = {
    "1234",      "1243",      "1324",      "1342",      "1423",      "1432",      "2134",
    "2143",      "2314",      "2341",      "2413",      "2431",      "3124",      "3142",
    "3214",      "3241",      "3412",      "3421",      "4123",      "4132",      "4213",
    "4231",      "4312",      "4321",      "2413+3241", "1342+3421", "2431+4312", "1234+3412",
    "1234+2143", "1324+2413", "3241+4132", "3124+4312"};

static const struct {
    const char *name;
    const char *const *words;
    size_t count;
} LISTS[] = {{"cb1", CB1, COUNT(CB1)},
             {"cb2", CB2, COUNT(CB2)},
             {"double8", DOUBLE8, COUNT(DOUBLE8)},
             {"mixed32", MIXED32, COUNT(MIXED32)}};

enum { PAPER_LEDS = 4 };

static pmstsk_codebook *create_baseline(book_kind kind, int leds, int levels, pmstsk_error *error)
{
    if (kind == BOOK_SM && (leds & (leds - 1))) {
        pmstsk_set_error(error, "sm has %d LEDs; it needs 2, 4, 8 or 16", leds);
        return NULL;
    }
    uint8_t every_led[PMSTSK_MAX_LEDS];
    for (int led = 0; led < leds; led++)
        every_led[led] = (uint8_t)led;
    uint32_t size = kind == BOOK_SM ? (uint32_t)leds : 1;
    pmstsk_codebook *book = pmstsk_book_begin(kind, leds, size, levels, error);
    bool ok = book && pmstsk_book_reserve(book, (size_t)leds, error);
    for (uint32_t index = 0; ok && index < size; index++)
        ok = pmstsk_book_add(book, index, every_led + index, kind == BOOK_SM ? 1 : leds, error);
    return pmstsk_book_finish(book, ok, error);
}

static bool parse_leds(const char *preset, const char *digits, int most, int *leds,
                       pmstsk_error *error)
{
    char *end;
    long value = strtol(digits, &end, 10);
    if (*digits < '0' || *digits > '9' || *end || value < PMSTSK_MIN_LEDS || value > most)
        return FAIL(error, "codebook is '%.40s'; the number of LEDs must be from %d to %d", preset,
                    PMSTSK_MIN_LEDS, most);
    *leds = (int)value;
    return true;
}

static bool is_family(const char *preset, const char *family)
{
    size_t length = strcspn(preset, ":");
    return length == strlen(family) && strncmp(preset, family, length) == 0;
}

pmstsk_codebook *pmstsk_codebook_create(const char *preset, int levels, pmstsk_error *error)
{
    for (size_t i = 0; i < COUNT(LISTS); i++)
        if (strcmp(preset, LISTS[i].name) == 0)
            return pmstsk_codebook_from_words(LISTS[i].words, LISTS[i].count, levels, error);

    const char *colon = strchr(preset, ':');
    const bool perm = colon && is_family(preset, "perm"),
               multi = colon && is_family(preset, "multi");
    const bool rc = is_family(preset, "rc");
    if (!perm && !multi && !rc && !is_family(preset, "sm")) {
        pmstsk_set_error(error,
                         "codebook is '%.80s'; the presets are cb1, cb2, double8, mixed32, perm:L, "
                         "multi:L, rc and sm",
                         preset);
        return NULL;
    }
    int leds = PAPER_LEDS;
    const int most = multi ? PMSTSK_MAX_MULTI_LEDS : PMSTSK_MAX_LEDS;
    if (colon && !parse_leds(preset, colon + 1, most, &leds, error))
        return NULL;
    if (perm || multi)
        return pmstsk_computed_book_create(leds, perm ? 1 : leds - 1, levels, error);
    return create_baseline(rc ? BOOK_RC : BOOK_SM, leds, levels, error);
}
