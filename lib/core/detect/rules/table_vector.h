/* SPDX-License-Identifier: GPL-3.0-or-later */
/* What the vector kernels of a word table share: table_simd.c and subsets_simd.c. */
#ifndef PMSTSK_DETECT_RULES_TABLE_VECTOR_H
#define PMSTSK_DETECT_RULES_TABLE_VECTOR_H

#include "detect/rules/table.h"
#include "detect/rules/tile.h"

INLINE bool is_packed_4x4(const block_view *y)
{
    return y->photodiodes == 4 && y->stride == 16 && y->rows[1] == y->rows[0] + 4 &&
           y->rows[2] == y->rows[0] + 8 && y->rows[3] == y->rows[0] + 12;
}

/* The score when there is one PAM level: c - e / 2, for correlation c and word energy e. */
INLINE vfloat score_word(const table_word *word, vfloat sum)
{
    return v_fma(sum, v_splat(word->scale), v_splat(word->bias));
}

#endif
