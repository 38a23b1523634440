# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
project(gr-pmstsk VERSION 2.0.0 LANGUAGES C CXX
        DESCRIPTION "Permutation-modulation space-time shift keying for visible light")

option(PMSTSK_GNURADIO "Build the blocks, Python and the command; OFF builds the core alone" ON)
option(PMSTSK_TESTS "Build the tests" ON)
option(PMSTSK_WERROR "Treat compiler warnings as errors" OFF)
option(PMSTSK_EMULATE_AVX512 "For tests: build the 16-lane kernels from AVX2 instructions" OFF)
option(PMSTSK_SANITIZE "For tests: build with ASan and UBSan" OFF)
option(PMSTSK_FUZZ "For tests: build the libFuzzer targets, with sanitizers; needs Clang" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
add_compile_options(-Wall -Wextra $<$<BOOL:${PMSTSK_WERROR}>:-Werror>)

if(PMSTSK_SANITIZE OR PMSTSK_FUZZ)
    add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                        -fno-omit-frame-pointer $<$<BOOL:${PMSTSK_FUZZ}>:-fsanitize=fuzzer-no-link>)
    add_link_options(-fsanitize=address,undefined)
endif()

# The C++ around the core does no per-sample work, and builds far sooner at this level.
set(PMSTSK_GLUE_OPTIONS $<$<CONFIG:Release>:-O1> CACHE STRING "Compiler options for the C++")

if(PMSTSK_GNURADIO)
    include(cmake/Conda.cmake)
endif()
include(GNUInstallDirs)

# How an installed library names its own folder, in the path where it looks for others.
if(APPLE)
    set(PMSTSK_ORIGIN @loader_path)
else()
    set(PMSTSK_ORIGIN $ORIGIN)
endif()

find_package(Volk REQUIRED)
add_subdirectory(lib/core)

if(PMSTSK_GNURADIO)
    # Spares users Boost.Test, which GNU Radio's package file otherwise asks for.
    set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support")
    find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
    include(cmake/PythonDir.cmake)
    add_subdirectory(lib/blocks)
    add_subdirectory(python)
    add_subdirectory(apps)
    add_subdirectory(bench/native)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    # GRC trusts its cache for any description that is dated before the cache, and install() keeps
    # the dates of the source.
    install(CODE "set(blocks [[${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks]])")
    install(CODE [[
        get_filename_component(blocks "${blocks}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
        file(GLOB descriptions "$ENV{DESTDIR}${blocks}/pmstsk_*.block.yml")
        file(TOUCH_NOCREATE ${descriptions})]])
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/pmstsk
            PATTERN *.py EXCLUDE PATTERN __pycache__ EXCLUDE PATTERN build EXCLUDE)
    install(DIRECTORY examples/python DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/pmstsk
            FILES_MATCHING PATTERN *.py PATTERN __pycache__ EXCLUDE)
    install(FILES README.md CHANGELOG.md MANIFEST.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
    install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN tools EXCLUDE)
endif()

if(PMSTSK_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()

if(PMSTSK_FUZZ)
    add_subdirectory(tests/fuzz)
endif()

add_custom_target(uninstall VERBATIM
    COMMAND ${CMAKE_COMMAND} -DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt
            -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)

include(cmake/Exports.cmake)
if(PMSTSK_GNURADIO AND NOT PMSTSK_CONDA AND EXISTS /etc/debian_version)
    include(cmake/Packaging.cmake)
endif()
