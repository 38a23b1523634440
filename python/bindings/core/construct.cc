// SPDX-License-Identifier: GPL-3.0-or-later
#include "glue.h"
#include "word_collector.h"

#include <pmstsk/construct.h>

static std::vector<const char *> c_strings(const word_list &words)
{
    std::vector<const char *> texts;
    texts.reserve(words.size());
    for (const std::string &word : words)
        texts.push_back(word.c_str());
    return texts;
}

static uint64_t count_words(int leds, int weight)
{
    uint64_t count = 0;
    checked(pmstsk_count_words, leds, weight, &count);
    return count;
}

static uint64_t count_derangements(int leds)
{
    uint64_t count = 0;
    checked(pmstsk_count_derangements, leds, &count);
    return count;
}

static word_list all_words(int leds, int weight)
{
    word_collector found;
    run_unlocked(pmstsk_all_words, leds, weight, word_collector::add, &found);
    return found.take();
}

static word_list cyclic_shifts(const std::string &permutation)
{
    word_collector found;
    checked(pmstsk_cyclic_shifts, permutation.c_str(), word_collector::add, &found);
    return found.take();
}

static word_list latin_words(const word_list &rows, int weight)
{
    word_collector found;
    checked(pmstsk_latin_words, c_strings(rows).data(), rows.size(), weight, word_collector::add,
            &found);
    return found.take();
}

static array<double> word_gains(const word_list &words, const array<double> &channel)
{
    require(channel.ndim() == 2 && channel.shape(0) == channel.shape(1), "channel must be square");
    array<double> gains(py::ssize_t(words.size()));
    run_unlocked(pmstsk_word_gains, c_strings(words).data(), words.size(), channel.data(),
                 extent(channel, 0), gains.mutable_data());
    return gains;
}

void bind_construct(py::module &module)
{
    module.attr("MAX_MULTI_LEDS") = PMSTSK_MAX_MULTI_LEDS;
    module.def("count_words", count_words);
    module.def("count_derangements", count_derangements);
    module.def("all_words", all_words);
    module.def("cyclic_shifts", cyclic_shifts);
    module.def("latin_words", latin_words);
    module.def("word_gains", word_gains);
}
