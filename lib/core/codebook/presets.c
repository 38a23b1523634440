/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The preset codebooks, and the parser of their names. A preset is either a fixed list of PM-STSK
 * words for four LEDs, or a member of a family with parameters, such as "perm:6" or "gsm:4:2".
 * codebook/computed.h and codebook/schemes.h define the families. */
#include "codebook/presets.h"

#include "codebook/codebook.h"
#include "codebook/computed.h"
#include "codebook/schemes.h"
#include "support.h"

#include <stdio.h>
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

/* Here and in FAMILIES, `number` is sent in frame headers, so it can never change. */
typedef struct {
    const char *name;
    unsigned number;
    const char *const *words;
    size_t count;
} word_list;

static const word_list LISTS[] = {{"cb1", 1, CB1, COUNT(CB1)},
                                  {"cb2", 2, CB2, COUNT(CB2)},
                                  {"double8", 3, DOUBLE8, COUNT(DOUBLE8)},
                                  {"mixed32", 4, MIXED32, COUNT(MIXED32)}};

enum { PAPER_LEDS = 4 };

/* What follows a family's name: "gsm:4:2" has 4 LEDs, of which 2 are active. */
typedef struct {
    int leds, active, levels;
} preset_size;

static pmstsk_codebook *create_perm(preset_size size, pmstsk_error *error)
{
    return pmstsk_computed_book_create(size.leds, 1, size.levels, error);
}

static pmstsk_codebook *create_multi(preset_size size, pmstsk_error *error)
{
    return pmstsk_computed_book_create(size.leds, size.leds - 1, size.levels, error);
}

static pmstsk_codebook *create_ook(preset_size size, pmstsk_error *error)
{
    if (size.levels == 1 || size.levels == 2)
        return pmstsk_repetition_create(size.leds, 2, error);
    pmstsk_set_error(error, "levels is %d, but ook has 2; for more, use rc", size.levels);
    return NULL;
}

static pmstsk_codebook *create_manchester(preset_size size, pmstsk_error *error)
{
    return pmstsk_manchester_create(size.leds, size.levels, error);
}

static pmstsk_codebook *create_rc(preset_size size, pmstsk_error *error)
{
    return pmstsk_repetition_create(size.leds, size.levels, error);
}

static pmstsk_codebook *create_sm(preset_size size, pmstsk_error *error)
{
    if ((size.leds & (size.leds - 1)) == 0)
        return pmstsk_spatial_create(size.leds, 1, size.levels, error);
    pmstsk_set_error(error, "sm has %d LEDs; it needs 2, 4, 8 or 16", size.leds);
    return NULL;
}

static pmstsk_codebook *create_gsm(preset_size size, pmstsk_error *error)
{
    return pmstsk_spatial_create(size.leds, size.active, size.levels, error);
}

static pmstsk_codebook *create_smp(preset_size size, pmstsk_error *error)
{
    return pmstsk_multiplexed_create(size.leds, size.levels == 1 ? 2 : size.levels, error);
}

typedef struct {
    const char *form; /* as a user writes it; what is in brackets may be left out */
    unsigned number;  /* for a form with A active LEDs, the preset's number is this plus A */
    int most_leds;
    pmstsk_codebook *(*create)(preset_size size, pmstsk_error *error);
} family;

static const family FAMILIES[] = {
    {"perm:L", 5, PMSTSK_MAX_LEDS, create_perm},
    {"multi:L", 6, PMSTSK_MAX_MULTI_LEDS, create_multi},
    {"ook[:L]", 7, PMSTSK_MAX_LEDS, create_ook},
    {"manchester[:L]", 8, PMSTSK_MAX_LEDS, create_manchester},
    {"rc[:L]", 9, PMSTSK_MAX_LEDS, create_rc},
    {"sm[:L]", 10, PMSTSK_MAX_LEDS, create_sm},
    {"gsm:L:A", 16, PMSTSK_MAX_LEDS, create_gsm},
    {"smp[:L]", 11, PMSTSK_MAX_LEDS, create_smp},
};

const char *pmstsk_preset_at(size_t index)
{
    if (index < COUNT(LISTS))
        return LISTS[index].name;
    return index - COUNT(LISTS) < COUNT(FAMILIES) ? FAMILIES[index - COUNT(LISTS)].form : NULL;
}

static bool takes_active(const family *kind)
{
    return strstr(kind->form, ":A") != NULL;
}

static pmstsk_codebook *create_listed(const word_list *list, int levels, pmstsk_error *error)
{
    pmstsk_codebook *book = pmstsk_codebook_from_words(list->words, list->count, levels, error);
    if (book) {
        book->number = list->number;
        (void)snprintf(book->identity, sizeof book->identity, "%s", list->name);
    }
    return book;
}

static pmstsk_codebook *create_member(const family *kind, preset_size size, pmstsk_error *error)
{
    pmstsk_codebook *book = kind->create(size, error);
    if (!book)
        return NULL;
    const int stem = (int)strcspn(kind->form, ":[");
    const size_t room = sizeof book->identity;
    book->number = kind->number + (takes_active(kind) ? (unsigned)size.active : 0);
    if (takes_active(kind))
        (void)snprintf(book->identity, room, "%.*s:%d:%d", stem, kind->form, size.leds,
                       size.active);
    else if (size.leds != PAPER_LEDS || kind->form[stem] != '[')
        (void)snprintf(book->identity, room, "%.*s:%d", stem, kind->form, size.leds);
    else
        (void)snprintf(book->identity, room, "%.*s", stem, kind->form);
    return book;
}

pmstsk_codebook *pmstsk_preset_numbered(unsigned number, int leds, int levels)
{
    for (const word_list *list = LISTS; list < LISTS + COUNT(LISTS); list++)
        if (list->number == number && leds == PAPER_LEDS)
            return create_listed(list, levels, NULL);
    for (const family *kind = FAMILIES; kind < FAMILIES + COUNT(FAMILIES); kind++) {
        const int active = (int)number - (int)kind->number;
        if (leds <= kind->most_leds && (takes_active(kind) ? active > 0 && active < leds : !active))
            return create_member(kind, (preset_size){leds, active, levels}, NULL);
    }
    return NULL;
}

/* Reads ":N" and moves past it. 0 if that is not there, or N is out of range. */
static int take_number(const char **text, int least, int most)
{
    if ((*text)[0] != ':' || (*text)[1] < '0' || (*text)[1] > '9')
        return 0;
    char *end;
    const long value = strtol(*text + 1, &end, 10);
    *text = end;
    return value >= least && value <= most ? (int)value : 0;
}

static bool parse_size(const char *preset, const family *kind, preset_size *size,
                       pmstsk_error *error)
{
    const char *rest = preset + strcspn(preset, ":");
    const bool left_out = !*rest && strchr(kind->form, '[');
    size->leds = left_out ? PAPER_LEDS : take_number(&rest, PMSTSK_MIN_LEDS, kind->most_leds);
    if (!size->leds || (*rest && !takes_active(kind)))
        return FAIL(error, "codebook is '%.40s'; in %s, the number of LEDs must be from %d to %d",
                    preset, kind->form, PMSTSK_MIN_LEDS, kind->most_leds);
    size->active = takes_active(kind) ? take_number(&rest, 1, size->leds - 1) : 1;
    if (!size->active || *rest)
        return FAIL(error,
                    "codebook is '%.40s'; in %s, the number of lit LEDs A must be from 1 to %d",
                    preset, kind->form, size->leds - 1);
    return true;
}

pmstsk_codebook *pmstsk_codebook_create(const char *preset, int levels, pmstsk_error *error)
{
    for (size_t i = 0; i < COUNT(LISTS); i++)
        if (strcmp(preset, LISTS[i].name) == 0)
            return create_listed(LISTS + i, levels, error);

    const size_t length = strcspn(preset, ":");
    for (const family *kind = FAMILIES; kind < FAMILIES + COUNT(FAMILIES); kind++) {
        preset_size size = {.levels = levels};
        if (strcspn(kind->form, ":[") == length && strncmp(preset, kind->form, length) == 0)
            return parse_size(preset, kind, &size, error) ? create_member(kind, size, error) : NULL;
    }
    char names[sizeof error->message] = "";
    for (size_t i = 0; pmstsk_preset_at(i); i++)
        pmstsk_list_choice(names, sizeof names, pmstsk_preset_at(i), i,
                           COUNT(LISTS) + COUNT(FAMILIES));
    pmstsk_set_error(error, "codebook is '%.80s'; the presets are %s", preset, names);
    return NULL;
}
