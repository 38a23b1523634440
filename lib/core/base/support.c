/* SPDX-License-Identifier: GPL-3.0-or-later */
#include "base/support.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = 64 };

void pmstsk_set_error(pmstsk_error *error, const char *format, ...)
{
    if (!error)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->out_of_memory = false;
}

void pmstsk_list_choice(char *text, size_t size, const char *choice, size_t index, size_t count)
{
    const size_t used = strlen(text);
    const char *before = index == 0 ? "" : index + 1 < count ? ", " : " or ";
    snprintf(text + used, size - used, "%s%s", before, choice);
}

void *pmstsk_allocate(size_t count, size_t size, pmstsk_error *error)
{
    if (size == 0 || count <= (SIZE_MAX - ALIGNMENT) / size) {
        size_t bytes = (count * size / ALIGNMENT + 1) * ALIGNMENT;
        void *memory = aligned_alloc(ALIGNMENT, bytes);
        if (memory)
            return memset(memory, 0, bytes);
    }
    pmstsk_set_error(error, "out of memory for %zu items of %zu bytes", count, size);
    if (error)
        error->out_of_memory = true;
    return NULL;
}
