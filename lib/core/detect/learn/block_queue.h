/* SPDX-License-Identifier: GPL-3.0-or-later */
/* A buffer of received blocks, oldest first, with a fixed capacity. */
#ifndef PMSTSK_DETECT_LEARN_BLOCK_QUEUE_H
#define PMSTSK_DETECT_LEARN_BLOCK_QUEUE_H

#include "math/block_view.h"
#include "support.h"

typedef struct {
    float *values; /* one unbroken stream for each photodiode */
    block_view view;
    size_t capacity, count;
} block_queue;

/* Allocates room for `capacity` blocks. The caller releases `values` with pmstsk_free. */
static inline bool queue_init(block_queue *self, size_t capacity, int photodiodes, int slots,
                              pmstsk_error *error)
{
    const size_t row = capacity * slots;
    *self = (block_queue){.values = pmstsk_allocate(photodiodes * row, sizeof(float), error),
                          .view = {.stride = (size_t)slots, .photodiodes = photodiodes},
                          .capacity = capacity};
    for (int n = 0; self->values && n < photodiodes; n++)
        self->view.rows[n] = self->values + n * row;
    return self->values != NULL;
}

/* Appends as many of the blocks as there is room for, and returns that number. */
static inline size_t queue_push(block_queue *self, const block_view *y, size_t count)
{
    count = min_size(count, self->capacity - self->count);
    view_store(&self->view, self->count, y, count);
    self->count += count;
    return count;
}

#endif
