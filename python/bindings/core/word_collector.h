// SPDX-License-Identifier: GPL-3.0-or-later
// Gathers the words that the core hands to a callback.
#ifndef PMSTSK_WORD_COLLECTOR_H
#define PMSTSK_WORD_COLLECTOR_H

#include <new>
#include <string>
#include <vector>

using word_list = std::vector<std::string>;

// An exception must not pass through the core, so running out of memory is noted instead.
struct word_collector {
    word_list words;
    bool exhausted = false;

    static void add(void *context, const char *word) noexcept
    {
        auto *self = static_cast<word_collector *>(context);
        try {
            self->words.emplace_back(word);
        } catch (const std::bad_alloc &) {
            self->exhausted = true;
        }
    }

    word_list take()
    {
        if (exhausted)
            throw std::bad_alloc();
        return std::move(words);
    }
};

#endif
