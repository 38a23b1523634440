// SPDX-License-Identifier: GPL-3.0-or-later
// What the tests of single kernels share: the SIMD path under test, and seeded noise.
#ifndef PMSTSK_TESTS_KERNEL_FIXTURE_H
#define PMSTSK_TESTS_KERNEL_FIXTURE_H

extern "C" {
#include "math/dispatch.h"
}

#include <cppunit/extensions/HelperMacros.h>

#include <algorithm>
#include <random>
#include <vector>

class KernelFixture : public CppUnit::TestFixture
{
protected:
    std::mt19937 random{1};

    static simd_path path()
    {
        simd_path chosen{};
        CPPUNIT_ASSERT(pmstsk_simd_choose(&chosen, nullptr));
        return chosen;
    }

    std::vector<float> noise(size_t count)
    {
        std::vector<float> values(count);
        std::generate(values.begin(), values.end(),
                      [this] { return float(random() % 2001) / 1000 - 1; });
        return values;
    }
};

#endif
