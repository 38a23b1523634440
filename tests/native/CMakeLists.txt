# SPDX-License-Identifier: GPL-3.0-or-later
find_path(BOOST_INCLUDE_DIR boost/crc.hpp REQUIRED)

set(CMAKE_POSITION_INDEPENDENT_CODE OFF)
add_library(test_main OBJECT main.cc)
target_include_directories(test_main SYSTEM PUBLIC ${CPPUNIT_INCLUDE_DIR} ${BOOST_INCLUDE_DIR})
target_link_libraries(test_main PUBLIC pmstsk ${CPPUNIT_LIBRARY})
target_compile_options(test_main PUBLIC ${PMSTSK_GLUE_OPTIONS})

# Parsing these takes half of a test's compilation. ccache does better, but not with them.
if(CMAKE_CXX_COMPILER_LAUNCHER)
    set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)
    set_target_properties(test_main PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
endif()
target_precompile_headers(test_main PRIVATE <algorithm> <cmath> <memory> <numeric> <random>
                          <cppunit/extensions/HelperMacros.h>)

add_custom_target(native_tests)
file(GLOB native_tests CONFIGURE_DEPENDS test_*.cc)
foreach(file ${native_tests})
    get_filename_component(program ${file} NAME_WE)
    string(REPLACE test_ native. name ${program})
    add_executable(${program} ${file})
    target_link_libraries(${program} PRIVATE test_main)
    target_precompile_headers(${program} REUSE_FROM test_main)
    add_dependencies(native_tests ${program})
    set(paths ${PMSTSK_SIMD_PATHS})
    if(program STREQUAL test_playout_queue) # it is long, and calls no SIMD kernel
        set(paths generic)
    endif()
    foreach(path ${paths})
        add_test(NAME ${name}.${path} COMMAND ${program})
        set_tests_properties(${name}.${path} PROPERTIES LABELS native TIMEOUT 600
                             ENVIRONMENT PMSTSK_SIMD=${path} SKIP_RETURN_CODE 77)
    endforeach()
endforeach()

target_include_directories(test_channel PRIVATE ${PROJECT_SOURCE_DIR}/lib/core)
pmstsk_link_insides(test_assignment hungarian)
pmstsk_link_insides(test_correlation correlate)
pmstsk_link_insides(test_decoding trellis crc lists)
pmstsk_link_insides(test_filters filter correlate interpolate)
pmstsk_link_insides(test_fq_codel fq_codel datagram)
pmstsk_link_insides(test_min_sum min_sum ldpc_matrices)
