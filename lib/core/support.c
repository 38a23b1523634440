#include "support.h"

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
