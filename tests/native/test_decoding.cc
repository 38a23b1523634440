// SPDX-License-Identifier: GPL-3.0-or-later
// The demapper, the Viterbi decoder and the CRC, against their definitions and against Boost.
#include "kernel_fixture.h"

extern "C" {
#include "detect/rules/lists.h"
#include "fec/fec.h"
#include "fec/trellis.h"
}

#include <boost/crc.hpp>

#include <cmath>

class Decoding : public KernelFixture
{
    CPPUNIT_TEST_SUITE(Decoding);
    CPPUNIT_TEST(the_trellis_finds_the_best_of_all_messages);
    CPPUNIT_TEST(levels_keep_the_llrs_proportions_at_any_scale_and_beside_an_outlier);
    CPPUNIT_TEST(demapping_sums_over_the_candidates_and_the_rest);
    CPPUNIT_TEST(the_crc_is_boosts_wherever_the_bytes_are_cut);
    CPPUNIT_TEST_SUITE_END();

    // Bit t of `message` is the t-th to be sent.
    static double metric(unsigned message, const std::vector<int16_t> &llrs)
    {
        double sum = 0;
        for (unsigned t = 0, recent = 0; t < llrs.size() / 2; t++) {
            recent = recent << 1 | (message >> t & 1);
            sum += llrs[2 * t] * (__builtin_parity(recent & 109) ? 1.0 : -1.0) +
                   llrs[2 * t + 1] * (__builtin_parity(recent & 79) ? 1.0 : -1.0);
        }
        return sum;
    }

    void the_trellis_finds_the_best_of_all_messages()
    {
        constexpr int bits = 10, steps = bits + CODE_MEMORY;
        for (int trial = 0; trial < 60; trial++) {
            // The odd trials have only the extremes, which drive the metrics farthest apart.
            std::vector<int16_t> llrs;
            for (const float value : noise(2 * steps))
                llrs.push_back(
                    int16_t(LARGEST_LEVEL * (trial % 2 ? std::copysign(1, value) : value)));
            uint64_t choices[steps];
            SIMD_SELECT(pmstsk_trellis, path())(llrs.data(), steps, choices);
            unsigned found = 0, state = 0;
            for (int t = steps - 1; t >= 0; t--) {
                found |= (state & 1) << t;
                state = state_before(state, choices[t]);
            }
            double best = -INFINITY;
            for (unsigned message = 0; message < 1 << bits; message++)
                best = std::max(best, metric(message, llrs));
            CPPUNIT_ASSERT_EQUAL(best, metric(found, llrs));
        }
    }

    void levels_keep_the_llrs_proportions_at_any_scale_and_beside_an_outlier()
    {
        std::vector<int16_t> levels(301);
        const auto quantise = SIMD_SELECT(pmstsk_quantise, path());
        auto llrs = noise(levels.size());
        llrs[0] = -1;
        for (const float scale : {1e-30F, 1.0F, 3e38F, 0.0F}) {
            auto scaled = llrs;
            for (float &llr : scaled)
                llr *= scale;
            quantise(scaled.data(), scaled.size(), levels.data());
            for (size_t i = 0; i < llrs.size(); i++)
                CPPUNIT_ASSERT_DOUBLES_EQUAL(scale > 0 ? LARGEST_LEVEL * llrs[i] : 0, levels[i],
                                             0.501);
        }
        llrs[1] = 1e30F;
        quantise(llrs.data(), llrs.size(), levels.data());
        CPPUNIT_ASSERT_EQUAL(int16_t(LARGEST_LEVEL), levels[1]);
        CPPUNIT_ASSERT(levels[0] <= -8);
    }

    // The log-odds of one bit, from the priors of the others.
    static double exact_llr(list_shape shape, const list_row *group, const list_row *priors,
                            int lane, int wanted)
    {
        double sums[2] = {0, 0}, least = INFINITY, most = 0;
        for (int c = 0; c < shape.candidates; c++) {
            double term = std::exp(group[c].scores[lane]);
            least = std::min(least, term);
            most = std::max(most, term);
            const auto bit_of = [&](int bit) {
                return (shape.label_rows ? group[label_row(shape, c, bit)].labels[lane] : c) >>
                           bit % 32 &
                       1;
            };
            for (int bit = 0; bit < shape.bits; bit++) {
                const double prior = priors[shape.bits - 1 - bit].scores[lane];
                term /= bit == wanted ? 1 : 1 + std::exp(bit_of(bit) ? -prior : prior);
            }
            sums[bit_of(wanted)] += term;
        }
        const double rest = std::max(shape.label_rows ? least : 0, most * std::exp(-LLR_CLIP));
        return std::log((sums[1] + std::ldexp(rest, -shape.bits)) /
                        (sums[0] + std::ldexp(rest, -shape.bits)));
    }

    void demapping_sums_over_the_candidates_and_the_rest()
    {
        for (const int bits : {1, 5, 9, 37}) {
            const list_shape shape = list_shape_of(bits, bits > 16);
            std::vector<list_row> group(group_rows(shape)), priors(bits), llrs(bits);
            for (int lane = 0; lane < MAX_LANES; lane++) {
                for (int row = 0; row < int(group.size()); row++) {
                    if (row < shape.candidates)
                        group[row].scores[lane] = lane ? float(lane) * noise(1)[0] : NAN;
                    else
                        group[row].labels[lane] = uint32_t(random());
                }
                for (list_row &row : priors)
                    row.scores[lane] = float(lane % 4 * 4) * noise(1)[0];
            }
            SIMD_SELECT(pmstsk_demap, path())(shape, group.data(), priors.data(), llrs.data());
            for (int lane = 0; lane < MAX_LANES; lane++)
                for (int bit = 0; bit < bits; bit++)
                    CPPUNIT_ASSERT_DOUBLES_EQUAL(
                        lane ? exact_llr(shape, group.data(), priors.data(), lane, bit) : 0,
                        llrs[bits - 1 - bit].scores[lane], 0.05);
        }
    }

    void the_crc_is_boosts_wherever_the_bytes_are_cut()
    {
        for (const size_t count : {1, 2, 6, 255, 1506, 65541}) {
            std::vector<uint8_t> bytes(count);
            std::generate(bytes.begin(), bytes.end(), [this] { return uint8_t(random()); });
            boost::crc_32_type expected;
            expected.process_bytes(bytes.data(), count);
            for (const size_t cut : {size_t(0), count / 3, count}) {
                const uint32_t start = pmstsk_crc32(0, bytes.data(), cut);
                CPPUNIT_ASSERT_EQUAL(uint32_t(expected.checksum()),
                                     pmstsk_crc32(start, bytes.data() + cut, count - cut));
            }
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(Decoding);
