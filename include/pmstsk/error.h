/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error reporting. A function that can fail takes a pmstsk_error pointer as its last parameter. On
 * failure it returns NULL or false, and writes a message there unless the pointer is NULL. */
#ifndef PMSTSK_ERROR_H
#define PMSTSK_ERROR_H

#include <stdbool.h>

typedef struct {
    bool out_of_memory; /* otherwise an argument was at fault */
    char message[256];
} pmstsk_error;

#endif
