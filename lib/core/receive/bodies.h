/* SPDX-License-Identifier: GPL-3.0-or-later */
/* The stages for bodies in other codebooks than the base. Each is made when a header first names
 * it, and only the latest few are kept, so no run of headers makes the memory grow. */
#ifndef PMSTSK_RECEIVE_BODIES_H
#define PMSTSK_RECEIVE_BODIES_H

#include "receive/acquisition.h"
#include "receive/demodulator.h"

enum { KEPT_BODIES = 12, MAX_OWN_BODIES = 64 };

typedef struct {
    uint16_t field; /* as in the header */
    const pmstsk_codebook *book;
    pmstsk_codebook *made; /* the same, unless it is the caller's */
    receive_setup setup;
    preamble_fit training;
    mmse_equaliser equaliser;
    chunk_demodulator *demodulator;
    float *rows;
} body_stages;

typedef struct {
    const receive_setup *base;
    const pmstsk_codebook *own[1 + MAX_OWN_BODIES]; /* the base first */
    int own_count;
    body_stages *kept[KEPT_BODIES]; /* the latest first */
} body_shelf;

void pmstsk_bodies_init(body_shelf *shelf, const pmstsk_codebook *book, const receive_setup *base);
void pmstsk_bodies_release(body_shelf *shelf);

bool pmstsk_bodies_add(body_shelf *shelf, const pmstsk_codebook *book, pmstsk_error *error);

/* NULL if there is no such codebook. The result lasts until the next call. */
body_stages *pmstsk_bodies_find(body_shelf *shelf, uint16_t field);

/* Trains on the slots from `first` on, and moves `timing` there. False if they make no sense. */
bool pmstsk_body_train(body_stages *body, sample_history *history, slot_timing *timing,
                       size_t first);

/* Improves the `gains` that the frame's preamble gave, if the body's training shows more of H. */
void pmstsk_body_gains(body_stages *body, const receive_setup *base, double *gains);

#endif
