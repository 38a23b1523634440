// SPDX-License-Identifier: GPL-3.0-or-later
// What arrives at a block's inputs, whether or not it can be decoded.
#ifndef GR_PMSTSK_INPUT_LEVELS_H
#define GR_PMSTSK_INPUT_LEVELS_H

#include <pmt/pmt.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::pmstsk
{

class input_levels
{
public:
    explicit input_levels(int inputs) : d_latest(inputs) {}

    void take(const float *const *streams, size_t count)
    {
        const size_t fresh = std::min(count, window);
        for (auto &kept : d_latest) {
            const float *end = *streams++ + count;
            if (kept.size() + fresh > 2 * window)
                kept.erase(kept.begin(), kept.end() - std::ptrdiff_t(window - fresh));
            kept.insert(kept.end(), end - fresh, end);
        }
    }

    // Adds "levels": for each input, the least and the greatest of its latest samples.
    pmt::pmt_t add_to(const pmt::pmt_t &message) const
    {
        std::vector<float> levels;
        for (const auto &kept : d_latest) {
            float least = NAN, greatest = NAN;
            for (size_t k = kept.size() - std::min(kept.size(), window); k < kept.size(); k++) {
                least = std::fmin(least, kept[k]);
                greatest = std::fmax(greatest, kept[k]);
            }
            levels.insert(levels.end(), {least, greatest});
        }
        return pmt::dict_add(message, pmt::mp("levels"),
                             pmt::init_f32vector(levels.size(), levels));
    }

private:
    static constexpr size_t window = 1024;
    std::vector<std::vector<float>> d_latest;
};

} // namespace gr::pmstsk

#endif
