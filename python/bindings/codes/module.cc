#include "glue.h"

#include <pmstsk/assignment.h>
#include <pmstsk/bound.h>
#include <pmstsk/design.h>

#include <algorithm>
#include <cmath>

namespace
{

using word_list = std::vector<std::string>;

// Calls `function(arguments..., error)` with other Python threads free to run.
template <typename Function, typename... Arguments>
void run(Function function, Arguments... arguments)
{
    const py::gil_scoped_release unlocked;
    checked(function, arguments...);
}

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

std::vector<const char *> c_strings(const word_list &words)
{
    std::vector<const char *> texts;
    texts.reserve(words.size());
    for (const std::string &word : words)
        texts.push_back(word.c_str());
    return texts;
}

int extent(const py::array &values, int axis)
{
    return static_cast<int>(std::min<py::ssize_t>(values.shape(axis), INT32_MAX));
}

array<double> union_bound(const codebook &book, const array<double> &channel,
                          const array<double> &snr_db)
{
    array<double> bounds(snr_db.size());
    run(pmstsk_union_bound, book.core(), channel.data(), photodiodes_of(channel, book),
        snr_db.data(), size_t(snr_db.size()), bounds.mutable_data());
    return bounds;
}

double least_distance(const codebook &book, const array<double> &channel)
{
    double distance = 0;
    run(pmstsk_least_distance, book.core(), channel.data(), photodiodes_of(channel, book),
        &distance);
    return distance;
}

// Ranks that do not exist keep an infinite total.
py::tuple rank_assignments(const array<double> &costs, int depth)
{
    require(costs.ndim() == 3 && costs.shape(1) == costs.shape(2), "costs must be square");
    const py::ssize_t count = costs.shape(0), size = costs.shape(1);
    const owned<pmstsk_ranker, pmstsk_ranker_destroy> ranker(
        checked(pmstsk_ranker_create, extent(costs, 1), depth));
    array<double> totals({count, py::ssize_t(depth)});
    array<uint8_t> columns({count, py::ssize_t(depth), size});
    double *total = totals.mutable_data();
    uint8_t *column = columns.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t problem = 0; problem < count; problem++) {
            checked(pmstsk_ranker_start, ranker.get(), costs.data() + problem * size * size);
            for (int rank = 0; rank < depth; rank++, total++, column += size)
                if (!pmstsk_ranker_next(ranker.get(), column, total))
                    *total = INFINITY;
        }
    }
    return py::make_tuple(totals, columns);
}

py::tuple assign(const array<float> &costs)
{
    require(costs.ndim() == 3 && costs.shape(1) == costs.shape(2), "costs must be square");
    const py::ssize_t count = costs.shape(0), one = 1;
    array<double> totals({count, one});
    array<uint8_t> columns({count, one, costs.shape(1)});
    run(pmstsk_assign, costs.data(), extent(costs, 1), size_t(count), columns.mutable_data(),
        totals.mutable_data());
    return py::make_tuple(totals, columns);
}

uint64_t count_words(int leds, int weight)
{
    uint64_t count = 0;
    checked(pmstsk_count_words, leds, weight, &count);
    return count;
}

uint64_t count_derangements(int leds)
{
    uint64_t count = 0;
    checked(pmstsk_count_derangements, leds, &count);
    return count;
}

word_list all_words(int leds, int weight)
{
    word_collector found;
    run(pmstsk_all_words, leds, weight, word_collector::add, &found);
    return found.take();
}

word_list cyclic_shifts(const std::string &permutation)
{
    word_collector found;
    checked(pmstsk_cyclic_shifts, permutation.c_str(), word_collector::add, &found);
    return found.take();
}

word_list latin_words(const word_list &rows, int weight)
{
    word_collector found;
    checked(pmstsk_latin_words, c_strings(rows).data(), rows.size(), weight, word_collector::add,
            &found);
    return found.take();
}

array<double> word_gains(const word_list &words, const array<double> &channel)
{
    require(channel.ndim() == 2 && channel.shape(0) == channel.shape(1), "channel must be square");
    array<double> gains(py::ssize_t(words.size()));
    run(pmstsk_word_gains, c_strings(words).data(), words.size(), channel.data(),
        extent(channel, 0), gains.mutable_data());
    return gains;
}

py::tuple design(const array<double> &channels, int bits, const std::string &detector,
                 double target_ber, uint64_t seed)
{
    require(channels.ndim() == 3, "channels must be a stack of matrices");
    const pmstsk_design_goal goal = {channels.data(),
                                     size_t(channels.shape(0)),
                                     extent(channels, 1),
                                     extent(channels, 2),
                                     bits,
                                     detector.c_str(),
                                     target_ber,
                                     seed};
    word_collector found;
    double snr_db = 0;
    run(pmstsk_design, &goal, word_collector::add, &found, &snr_db);
    return py::make_tuple(found.take(), snr_db);
}

} // namespace

PYBIND11_MODULE(_codes, module)
{
    module.attr("MAX_ASSIGNMENT") = PMSTSK_MAX_ASSIGNMENT;
    module.attr("MAX_RANKER_DEPTH") = PMSTSK_MAX_RANKER_DEPTH;
    module.attr("MAX_DESIGN_BITS") = PMSTSK_MAX_DESIGN_BITS;
    module.attr("MAX_MULTI_LEDS") = PMSTSK_MAX_MULTI_LEDS;
    module.def("union_bound", union_bound);
    module.def("least_distance", least_distance);
    module.def("rank_assignments", rank_assignments);
    module.def("assign", assign);
    module.def("count_words", count_words);
    module.def("count_derangements", count_derangements);
    module.def("all_words", all_words);
    module.def("cyclic_shifts", cyclic_shifts);
    module.def("latin_words", latin_words);
    module.def("word_gains", word_gains);
    module.def("design", design);
}
