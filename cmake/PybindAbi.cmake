# SPDX-License-Identifier: GPL-3.0-or-later
# pybind11 shows a module the types of another, such as gr::block, only if both carry the same tag,
# and the tag names the compiler and its version. GCC and Clang lay out libstdc++'s classes alike,
# which linking to GNU Radio relies on anyway, so our modules take that part of its tag.
# conda-forge leaves that part empty.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c
                        "from gnuradio.gr import gr_python; print(gr_python.__file__)"
                OUTPUT_VARIABLE gr_module OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
set(PMSTSK_PYBIND_ABI "")
if(EXISTS "${gr_module}")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${gr_module})
    file(STRINGS ${gr_module} tag REGEX "__pybind11_internals_v" LIMIT_COUNT 1)
    if(tag MATCHES "_v[0-9]+(_gcc|_clang)_libstdcpp(_cxxabi[0-9]+)")
        set(PMSTSK_PYBIND_ABI PYBIND11_COMPILER_TYPE="${CMAKE_MATCH_1}"
                              PYBIND11_BUILD_ABI="${CMAKE_MATCH_2}")
    elseif(tag MATCHES "_v[0-9]+(_libstdcpp|_libcpp)?__$")
        set(PMSTSK_PYBIND_ABI PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
    endif()
endif()
