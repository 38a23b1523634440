// SPDX-License-Identifier: GPL-3.0-or-later
// The LDPC decoder's first stage, against a plain decoder that takes one parity check at a time.
// Through the public interface its faults would be hidden, since the second stage mends them.
#include "kernel_fixture.h"

extern "C" {
#include "fec/min_sum.h"
}

#include <cmath>
#include <memory>

namespace
{

using check_list = std::vector<std::vector<int>>; // the bits of each parity check

check_list checks_of(const ldpc_matrix &matrix)
{
    check_list checks(size_t(matrix.layers) * matrix.z);
    for (int check = 0; check < int(checks.size()); check++)
        for (int column = 0; column < LDPC_COLUMNS; column++)
            if (const int shift = int{matrix.rows[check / matrix.z][column]}; shift >= 0)
                checks[check].push_back(column * matrix.z + (check + shift) % matrix.z);
    return checks;
}

int box_plus(int a, int b)
{
    const auto line = [](int x) { return std::max(8 * SOFT_STEPS / 3 - x, 0); };
    return std::max(std::min(a, b) - (line(std::abs(a - b)) - line(a + b) + 3) / 4, 0);
}

void update_check(const std::vector<int> &bits, std::vector<int> &messages, std::vector<int> &word)
{
    std::vector<int> sizes(3, INT8_MAX);
    bool odd = false;
    for (size_t i = 0; i < bits.size(); i++) {
        const int input = word[bits[i]] = std::clamp(word[bits[i]] - messages[i], -128, 127);
        sizes.push_back(std::abs(input));
        odd ^= input < 0;
    }
    std::partial_sort(sizes.begin(), sizes.begin() + 3, sizes.end());
    const int others = box_plus(sizes[1], sizes[2]), all = box_plus(sizes[0], others);
    for (size_t i = 0; i < bits.size(); i++) {
        const int input = word[bits[i]];
        const int size =
            std::min<int>(std::abs(input) == sizes[0] ? others : all, LARGEST_SOFT_MESSAGE);
        messages[i] = odd != (input < 0) ? -size : size;
        word[bits[i]] = std::clamp(input + messages[i], -128, 127);
    }
}

// Gives the word after each layer at which it is a codeword. The kernel may stop at any of them.
std::vector<std::vector<int>> plain_decode(const check_list &checks, int z, std::vector<int> word,
                                           int iterations)
{
    const auto fails = [&](const std::vector<int> &bits) {
        return std::count_if(bits.begin(), bits.end(), [&](int i) { return word[i] < 0; }) % 2;
    };
    std::vector<std::vector<int>> messages(checks.size(), std::vector<int>(LDPC_COLUMNS)), found;
    for (size_t step = 0; step < iterations * checks.size() && found.size() < 3; step++) {
        update_check(checks[step % checks.size()], messages[step % checks.size()], word);
        if ((step + 1) % z == 0 && std::none_of(checks.begin(), checks.end(), fails))
            found.push_back(word);
    }
    return found;
}

} // namespace

class MinSum : public KernelFixture
{
    CPPUNIT_TEST_SUITE(MinSum);
    CPPUNIT_TEST(every_matrix_gives_the_plain_decoders_posteriors);
    CPPUNIT_TEST(llrs_are_rounded_down_and_limited_and_keep_their_signs);
    CPPUNIT_TEST_SUITE_END();

    std::mt19937 random{1};
    size_t decoded = 0, undecoded = 0;

    // The all-zero codeword, at SNRs from hopeless to enough for the posteriors to saturate.
    void check_words(const ldpc_matrix &matrix, size_t words)
    {
        enum { ITERATIONS = 5 };
        const size_t length = size_t(LDPC_COLUMNS) * matrix.z;
        std::vector<int8_t> soft(soft_room(words));
        std::vector<std::vector<int>> heard(words, std::vector<int>(length));
        for (size_t j = 0; j < words; j++) {
            const double mean = std::uniform_real_distribution<>(2, 14)(random);
            std::normal_distribution<> llr(mean, std::sqrt(2 * mean));
            for (size_t i = 0; i < length; i++) {
                heard[j][i] = std::clamp(int(SOFT_STEPS * llr(random)), -128, 127);
                soft[i * words + j] = int8_t(heard[j][i]);
            }
        }
        const ldpc_graph graph = pmstsk_ldpc_graph(&matrix);
        const auto solved = std::make_unique<bool[]>(words);
        const size_t failures = SIMD_SELECT(pmstsk_ldpc_min_sum, path())(
            &graph, words, LDPC_COLUMNS, ITERATIONS, soft.data(), solved.get());
        CPPUNIT_ASSERT_EQUAL(failures, size_t(std::count(&solved[0], &solved[words], false)));
        const check_list checks = checks_of(matrix);
        for (size_t j = 0; j < words; j++) {
            const auto found = plain_decode(checks, matrix.z, heard[j], ITERATIONS);
            std::vector<int> got(length);
            for (size_t i = 0; i < length; i++)
                got[i] = int{soft[i * words + j]};
            CPPUNIT_ASSERT(solved[j] ? std::count(found.begin(), found.end(), got) > 0
                                     : found.size() < 2);
        }
        decoded += words - failures;
        undecoded += failures;
    }

    void every_matrix_gives_the_plain_decoders_posteriors()
    {
        for (ldpc_matrix matrix : {ldpc_matrix{pmstsk_ldpc_rows_1_2, 12, LDPC_LEAST_Z},
                                   ldpc_matrix{pmstsk_ldpc_rows_2_3, 8, LDPC_LEAST_Z},
                                   ldpc_matrix{pmstsk_ldpc_rows_3_4, 6, LDPC_LEAST_Z},
                                   ldpc_matrix{pmstsk_ldpc_rows_5_6, 4, LDPC_LEAST_Z}})
            for (; matrix.z <= LDPC_MOST_Z; matrix.z += LDPC_LEAST_Z, matrix.rows += matrix.layers)
                for (const size_t words : {1, 2, 17})
                    check_words(matrix, words);
        CPPUNIT_ASSERT(decoded > 100 && undecoded > 20);
    }

    void llrs_are_rounded_down_and_limited_and_keep_their_signs()
    {
        enum { BYTES = 27 };
        std::vector<float> llrs = {0, 1e-30f, -1e-30f, 3e38f, -3e38f};
        while (llrs.size() < size_t{8} * BYTES)
            llrs.push_back(std::normal_distribution<float>(0, 8)(random));
        std::vector<int8_t> soft(soft_room(1));
        std::vector<uint8_t> bytes(BYTES);
        SIMD_SELECT(pmstsk_ldpc_soft_bits, path())(llrs.data(), llrs.size(), soft.data());
        SIMD_SELECT(pmstsk_ldpc_decisions, path())(soft.data(), BYTES, bytes.data());
        for (size_t i = 0; i < llrs.size(); i++) {
            const double expected = std::clamp<double>(std::floor(-double(llrs[i]) * SOFT_STEPS),
                                                       -LARGEST_SOFT_INPUT, LARGEST_SOFT_INPUT);
            CPPUNIT_ASSERT_EQUAL(int(expected), int{soft[i]});
            CPPUNIT_ASSERT_EQUAL(llrs[i] > 0, bool(bytes[i / 8] >> (7 - i % 8) & 1));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(MinSum);
