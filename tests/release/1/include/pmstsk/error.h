/* SPDX-License-Identifier: GPL-3.0-or-later */
#ifndef PMSTSK_ERROR_H
#define PMSTSK_ERROR_H
#include <stdbool.h>
typedef struct {
    bool out_of_memory;
    char message[256];
} pmstsk_error;
#endif
