// SPDX-License-Identifier: GPL-3.0-or-later
// What the kernels are checked against: the model, written plainly in double precision.
#ifndef PMSTSK_TESTS_PLAIN_H
#define PMSTSK_TESTS_PLAIN_H

#include <gnuradio/pmstsk/codebook.h>

#include <cppunit/extensions/HelperMacros.h>

#include <random>
#include <vector>

namespace plain
{

using gr::pmstsk::checked;
using gr::pmstsk::codebook;
using gr::pmstsk::matrix;
using gr::pmstsk::owned;

// The paper's H0.2.
inline const std::vector<double> paper_room = {
    1.0708e-4, 0.9937e-4, 0.9937e-4, 0.9226e-4, 0.9937e-4, 1.0708e-4, 0.9226e-4, 0.9937e-4,
    0.9937e-4, 0.9226e-4, 1.0708e-4, 0.9937e-4, 0.9226e-4, 0.9937e-4, 0.9937e-4, 1.0708e-4};

inline std::vector<double> random_gains(int photodiodes, int leds, std::mt19937 &random)
{
    std::vector<double> gains(photodiodes * leds);
    for (int i = 0; i < photodiodes * leds; i++)
        gains[i] =
            std::uniform_real_distribution(0.0, 1e-4)(random) + (i / leds == i % leds) * 1e-4;
    return gains;
}

// LEDs x slots.
inline std::vector<double> light(const codebook &book, uint64_t label)
{
    uint16_t patterns[PMSTSK_MAX_LEDS];
    const int weight = pmstsk_codebook_word(book.core(), label / book.levels(), patterns);
    int step = 0;
    while (static_cast<uint64_t>(step ^ (step >> 1)) != label % book.levels())
        step++;
    std::vector<double> entries(book.leds() * book.slots());
    for (int led = 0; led < book.leds(); led++)
        for (int t = 0; t < book.slots(); t++)
            if (patterns[t] >> led & 1)
                entries[led * book.slots() + t] = 2.0 * (step + 1) / (weight * (book.levels() + 1));
    return entries;
}

// H S, photodiodes x slots. For a codebook of arbitrary matrices, `matrices` holds every label's S.
inline std::vector<double> image(const codebook &book, const std::vector<double> &gains,
                                 uint64_t label, const matrix &matrices = {})
{
    const auto sent = matrices.empty() ? light(book, label) : matrices[label];
    const size_t leds = book.leds(), slots = book.slots();
    std::vector<double> seen(gains.size() / leds * slots);
    for (size_t entry = 0; entry < seen.size(); entry++)
        for (size_t led = 0; led < leds; led++)
            seen[entry] += gains[entry / slots * leds + led] * sent[led * slots + entry % slots];
    return seen;
}

} // namespace plain

#endif
