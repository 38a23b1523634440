// SPDX-License-Identifier: GPL-3.0-or-later
#include "plain.h"

#include <pmstsk/assignment.h>

extern "C" {
#include "assignment/hungarian.h"
}

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

namespace
{

using Columns = std::vector<uint8_t>;
using Ranker = plain::owned<pmstsk_ranker, pmstsk_ranker_destroy>;

Columns identity(int size)
{
    Columns columns(size);
    std::iota(columns.begin(), columns.end(), 0);
    return columns;
}

template <typename Cost>
double total_of(const Cost *cost, const Columns &columns)
{
    double total = 0;
    for (size_t row = 0; row < columns.size(); row++)
        total += cost[row * columns.size() + columns[row]];
    return total;
}

// Whole numbers of both signs, so sums are exact. A narrow spread gives many ties.
std::vector<double> random_costs(std::mt19937 &random, size_t entries, int spread, bool forbid)
{
    std::vector<double> costs(entries);
    for (double &cost : costs) {
        cost = static_cast<int>(random() % (2 * spread + 1)) - spread;
        if (forbid && random() % 3 == 0)
            cost = INFINITY;
    }
    return costs;
}

std::vector<double> enumerate_totals(const std::vector<double> &cost, int size)
{
    std::vector<double> totals;
    Columns columns = identity(size);
    do {
        if (std::isfinite(total_of(cost.data(), columns)))
            totals.push_back(total_of(cost.data(), columns));
    } while (std::next_permutation(columns.begin(), columns.end()));
    std::sort(totals.begin(), totals.end());
    return totals;
}

// The bound that assignment/hungarian.h defines, for one row.
double plain_bound(const pmstsk_matching &matching, const double *cost, int size, int row,
                   unsigned allowed, double total)
{
    const auto priced = [&](int i, int j) { return cost[i * size + j] - matching.price[j]; };
    const int held = matching.column_of[row];
    double leave = INFINITY, enter = INFINITY;
    for (int later = row + 1; later < size; later++) {
        const int column = matching.column_of[later];
        if (allowed >> column & 1)
            leave = std::min(leave, priced(row, column));
        enter = std::min(enter, cost[later * size + held] - priced(later, column));
    }
    return total + (leave - priced(row, held)) + (enter - matching.price[held]);
}

void assert_same(const pmstsk_matching &expected, const pmstsk_matching &actual, int size)
{
    CPPUNIT_ASSERT(std::equal(expected.price, expected.price + size, actual.price));
    CPPUNIT_ASSERT(std::equal(expected.row_of, expected.row_of + size, actual.row_of));
    CPPUNIT_ASSERT(std::equal(expected.column_of, expected.column_of + size, actual.column_of));
    CPPUNIT_ASSERT_EQUAL(expected.operations, actual.operations);
}

} // namespace

class AssignmentTest : public CppUnit::TestFixture
{
    CPPUNIT_TEST_SUITE(AssignmentTest);
    CPPUNIT_TEST(ranking_matches_enumeration_at_every_rank);
    CPPUNIT_TEST(ranking_stops_at_its_depth);
    CPPUNIT_TEST(vector_solver_matches_the_scalar_one_at_every_size);
    CPPUNIT_TEST(ranking_kernels_match_the_plain_code_bit_for_bit);
    CPPUNIT_TEST(nan_and_minus_infinity_are_refused);
    CPPUNIT_TEST_SUITE_END();

    void ranking_matches_enumeration_at_every_rank()
    {
        std::mt19937 random(1);
        for (int size = 1; size <= 6; size++) {
            const Ranker ranker(plain::checked(pmstsk_ranker_create, size, 1000));
            for (int trial = 0; trial < 24; trial++) {
                auto cost = random_costs(random, size * size, trial % 2 ? 1 : 999, trial % 3 == 0);
                CPPUNIT_ASSERT(pmstsk_ranker_start(ranker.get(), cost.data(), nullptr));
                std::vector<double> totals;
                std::set<Columns> seen;
                Columns columns(size);
                for (double total; pmstsk_ranker_next(ranker.get(), columns.data(), &total);) {
                    CPPUNIT_ASSERT_EQUAL(total_of(cost.data(), columns), total);
                    CPPUNIT_ASSERT(seen.insert(columns).second);
                    totals.push_back(total);
                }
                CPPUNIT_ASSERT(totals == enumerate_totals(cost, size));
            }
        }
    }

    void ranking_stops_at_its_depth()
    {
        const std::vector<double> all_tied(256, 1);
        const Ranker ranker(plain::checked(pmstsk_ranker_create, 16, 50));
        CPPUNIT_ASSERT(pmstsk_ranker_start(ranker.get(), all_tied.data(), nullptr));
        std::set<Columns> seen;
        Columns columns(16);
        for (double total; pmstsk_ranker_next(ranker.get(), columns.data(), &total);)
            seen.insert(columns);
        CPPUNIT_ASSERT_EQUAL(size_t{50}, seen.size());
    }

    void vector_solver_matches_the_scalar_one_at_every_size()
    {
        std::mt19937 random(2);
        constexpr size_t count = 131;
        for (int size = 1; size <= 16; size++) {
            const size_t area = size * size;
            const Ranker ranker(plain::checked(pmstsk_ranker_create, size, 1));
            for (int kind = 0; kind < 4; kind++) {
                auto exact = random_costs(random, count * area, kind % 2 ? 2 : 999, kind > 1);
                const std::vector<float> costs(exact.begin(), exact.end());
                Columns all(count * size), columns(size);
                std::vector<double> totals(count);
                CPPUNIT_ASSERT(
                    pmstsk_assign(costs.data(), size, count, all.data(), totals.data(), nullptr));
                for (size_t b = 0; b < count; b++) {
                    double least = INFINITY;
                    pmstsk_ranker_start(ranker.get(), &exact[b * area], nullptr);
                    pmstsk_ranker_next(ranker.get(), columns.data(), &least);
                    CPPUNIT_ASSERT_EQUAL(least, totals[b]);
                    std::copy_n(&all[b * size], size, columns.begin());
                    CPPUNIT_ASSERT_EQUAL(least, total_of(&costs[b * area], columns));
                    std::sort(columns.begin(), columns.end());
                    CPPUNIT_ASSERT(columns == identity(size));
                }
            }
        }
    }

    void ranking_kernels_match_the_plain_code_bit_for_bit()
    {
        simd_path path;
        CPPUNIT_ASSERT(pmstsk_simd_choose(&path, nullptr));
        augment_kernel *augment = SIMD_SELECT(pmstsk_augment, path);
        std::mt19937 random(3);
        for (int trial = 0; trial < 16 * 60; trial++) {
            const int size = 1 + trial / 60, first = int(random() % size);
            auto cost = random_costs(random, 256, trial % 2 ? 2 : 999, trial % 3 == 0);
            std::vector<double> transposed(256);
            for (int entry = 0; entry < size * size; entry++)
                transposed[entry % size * size + entry / size] = cost[entry] /= 7;
            pmstsk_matching expected{}, actual{};
            const bool feasible = pmstsk_matching_solve(&expected, cost.data(), size);
            CPPUNIT_ASSERT_EQUAL(feasible,
                                 pmstsk_matching_solve_with(augment, &actual, cost.data(), size));
            if (!feasible)
                continue;
            assert_same(expected, actual, size);

            const unsigned allowed = random() & ~(1U << expected.column_of[first]);
            double bounds[16];
            SIMD_SELECT(pmstsk_bound_parts, path)
            (&actual, cost.data(), transposed.data(), size, first, allowed, 0.1, bounds);
            unsigned open = 0;
            for (int row = first; row < size; row++) {
                open |= 1U << expected.column_of[row];
                CPPUNIT_ASSERT_EQUAL(plain_bound(expected, cost.data(), size, row,
                                                 row == first ? allowed : ~0U, 0.1),
                                     bounds[row]);
            }

            expected.row_of[expected.column_of[first]] = PMSTSK_UNMATCHED;
            actual = expected;
            CPPUNIT_ASSERT_EQUAL(
                pmstsk_matching_augment(&expected, cost.data(), size, first, open, allowed),
                augment(&actual, cost.data(), size, first, open, allowed));
            assert_same(expected, actual, size);
        }
    }

    void nan_and_minus_infinity_are_refused()
    {
        for (float bad : {NAN, -INFINITY}) {
            const double exact[] = {1, 2, bad, 4};
            const float costs[] = {1, 2, bad, 4};
            uint8_t columns[2];
            double total;
            const Ranker ranker(plain::checked(pmstsk_ranker_create, 2, 2));
            CPPUNIT_ASSERT(!pmstsk_ranker_start(ranker.get(), exact, nullptr));
            CPPUNIT_ASSERT(!pmstsk_ranker_next(ranker.get(), columns, &total));
            CPPUNIT_ASSERT(!pmstsk_assign(costs, 2, 1, columns, &total, nullptr));
        }
    }
};

CPPUNIT_TEST_SUITE_REGISTRATION(AssignmentTest);
