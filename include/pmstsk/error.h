/* SPDX-License-Identifier: GPL-3.0-or-later */
/* How the core reports failure: NULL or false, and a sentence in `error`, which may be NULL. */
#ifndef PMSTSK_ERROR_H
#define PMSTSK_ERROR_H

#include <stdbool.h>

typedef struct {
    bool out_of_memory; /* otherwise an argument was at fault */
    char message[256];
} pmstsk_error;

#endif
