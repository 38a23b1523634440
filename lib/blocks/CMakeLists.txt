# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-pmstsk SHARED ${sources})
target_link_libraries(gnuradio-pmstsk PUBLIC pmstsk gnuradio::gnuradio-runtime)
target_compile_options(gnuradio-pmstsk PRIVATE ${PMSTSK_GLUE_OPTIONS})

find_path(SOXR_INCLUDE_DIR soxr.h REQUIRED)
find_library(SOXR_LIBRARY soxr REQUIRED)
target_include_directories(gnuradio-pmstsk SYSTEM PRIVATE ${SOXR_INCLUDE_DIR})
target_link_libraries(gnuradio-pmstsk PRIVATE ${SOXR_LIBRARY})
# It copies every sample, so it needs the vectoriser.
set_source_files_properties(resampler.cc PROPERTIES
    SKIP_UNITY_BUILD_INCLUSION ON
    COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math")

# A unity build parses GNU Radio's headers once.
set_target_properties(gnuradio-pmstsk PROPERTIES
    UNITY_BUILD ON
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}
    INSTALL_RPATH "$ORIGIN")

install(TARGETS gnuradio-pmstsk LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
