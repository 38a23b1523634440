/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Tests of how far a candidate for the channel matrix H can be trusted. Blind acquisition uses them
 * to skip searches that cannot improve on it, and to say whether the data identifies H. */
#ifndef PMSTSK_DETECT_LEARN_CERTAINTY_H
#define PMSTSK_DETECT_LEARN_CERTAINTY_H

#include "detect/learn/em.h"

enum { GUESSES = 64 }; /* a start guesses a block's label, and can try all of up to this many */

/* Whether it is a perm:L or multi:L with too many words for each label to be guessed. */
static inline bool book_is_large(const pmstsk_codebook *book)
{
    return book_is_computed(book) && book->size > GUESSES;
}

/* Whether the words are still distinguishable with `margin` times the candidate's noise variance.
 * Call it directly after refining `c`, since it uses the sums of that EM step. */
bool pmstsk_is_well_separated(const em_state *self, const candidate *c, double margin);

/* Whether the candidate leaves no outlier among the blocks of its last EM step. If the LEDs were in
 * a wrong order, some words would map outside the codebook and be outliers. Call it directly after
 * refining `c` on FINAL_BLOCKS. */
bool pmstsk_has_no_outliers(const em_state *self, const candidate *c);

/* Whether a search of the LEDs' orders, which is slow in a large codebook, would keep the present
 * one. No order can fit better than one that fits every block, and among those that fit as well the
 * strongest diagonal wins. Call it directly after refining `c` on FINAL_BLOCKS. */
bool pmstsk_order_is_evident(const em_state *self, const candidate *c);

/* Whether the data leaves the scale of H, and so the PAM levels, undetermined. A blind receiver
 * sees only the ratios between levels. With an unknown offset it sees only their differences, until
 * enough different labels have arrived for their contrasts to fix the scale. */
bool pmstsk_scale_is_ambiguous(const em_state *self, const candidate *c);

/* Whether the sample identifies H. It must be long enough, with varied labels that include the
 * lowest and highest PAM levels, and must leave neither the scale of H nor the order of the LEDs in
 * doubt. */
bool pmstsk_is_certain(const em_state *self, const candidate *c);

/* Whether the candidate is so clearly right that searches from other offsets can be skipped. */
bool pmstsk_is_conclusive(const em_state *self, const candidate *c);

#endif
