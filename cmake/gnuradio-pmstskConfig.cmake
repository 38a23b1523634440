# SPDX-License-Identifier: GPL-3.0-or-later
# Defines gnuradio::gnuradio-pmstsk, which brings the core and GNU Radio's runtime with it.
include(CMakeFindDependencyMacro)

if(NOT TARGET gnuradio::gnuradio-runtime)
    # GNU Radio's package file otherwise asks for Boost.Test.
    set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's own test support")
    find_dependency(Gnuradio 3.10)
endif()
find_dependency(pmstsk PATHS "${CMAKE_CURRENT_LIST_DIR}/../pmstsk" NO_DEFAULT_PATH)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-pmstskTargets.cmake")
