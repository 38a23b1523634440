// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the suites linked with it, on the vector path that PMSTSK_SIMD names.
#include <pmstsk/simd.h>

#include <cppunit/extensions/TestFactoryRegistry.h>
#include <cppunit/ui/text/TestRunner.h>

#include <cstdio>

int main()
{
    constexpr int skipped = 77;
    pmstsk_error error;
    const char *path = pmstsk_simd_path(&error);
    if (!path) {
        std::printf("SKIPPED %s\n", error.message);
        return skipped;
    }
    std::puts(path);
    CppUnit::TextUi::TestRunner runner;
    runner.addTest(CppUnit::TestFactoryRegistry::getRegistry().makeTest());
    return runner.run() ? 0 : 1;
}
