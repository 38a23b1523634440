/* SPDX-License-Identifier: GPL-3.0-or-later */
/* Error messages, and aligned allocation on top of VOLK. */
#include "support.h"

#include <volk/volk.h>

#include <limits.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* The size of a cache line and of our widest vector. VOLK's own alignment suits only its own
 * kernels, and can be smaller. */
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

/* Rounds a size up to the next multiple of ALIGNMENT above it, so the result is never 0. */
static size_t padded(size_t bytes)
{
    return (bytes / ALIGNMENT + 1) * ALIGNMENT;
}

void *pmstsk_allocate_uncleared(size_t count, size_t size, pmstsk_error *error)
{
    if (size == 0 || count <= (SIZE_MAX - ALIGNMENT) / size) {
        void *memory = volk_malloc(padded(count * size), ALIGNMENT);
        if (memory)
            return memory;
    }
    pmstsk_set_error(error, "out of memory for %zu items of %zu bytes", count, size);
    if (error)
        error->out_of_memory = true;
    return NULL;
}

void *pmstsk_allocate(size_t count, size_t size, pmstsk_error *error)
{
    void *memory = pmstsk_allocate_uncleared(count, size, error);
    return memory ? memset(memory, 0, padded(count * size)) : NULL;
}

void pmstsk_free(void *memory)
{
    volk_free(memory);
}

void pmstsk_to_floats(const double *from, float *to, size_t count)
{
    /* Always call the unaligned kernel. VOLK's dispatcher would pick one by the arrays'
     * alignment. */
    for (size_t done = 0; done < count; done += UINT_MAX)
        volk_64f_convert_32f_u(to + done, from + done, (unsigned)min_size(count - done, UINT_MAX));
}
