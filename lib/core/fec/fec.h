/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The list of codes, as frames see it. */
#ifndef PMSTSK_FEC_FEC_H
#define PMSTSK_FEC_FEC_H

#include "fec/convolutional.h"
#include "fec/uncoded.h"

#include <pmstsk/fec.h>

/* NULL if no code has this id. */
const pmstsk_fec *pmstsk_fec_with_id(unsigned id);

/* What is enough for `count` bytes, whatever the code. */
typedef struct {
    size_t coded_bits, workspace;
} fec_room;

fec_room pmstsk_fec_room(size_t count);

/* What the argument `bool fec` chooses. */
static inline const pmstsk_fec *fec_of_flag(bool fec)
{
    return fec ? &pmstsk_convolutional : &pmstsk_uncoded;
}

#endif
