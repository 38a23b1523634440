# SPDX-License-Identifier: GPL-3.0-or-later
find_path(SOXR_INCLUDE_DIR soxr.h REQUIRED)
find_library(SOXR_LIBRARY soxr REQUIRED)

# The receiver with its resampler needs no GNU Radio. The binding for arrays links it too.
set(resampling resampler.cc stream_receiver.cc)
add_library(pmstsk_resampling OBJECT ${resampling})
target_include_directories(pmstsk_resampling SYSTEM PRIVATE ${SOXR_INCLUDE_DIR})
target_link_libraries(pmstsk_resampling PUBLIC pmstsk ${SOXR_LIBRARY})
# The resampler copies every sample, so it needs the vectoriser.
target_compile_options(pmstsk_resampling PRIVATE -fno-trapping-math)
set_target_properties(pmstsk_resampling PROPERTIES UNITY_BUILD ON)

file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cc)
list(REMOVE_ITEM sources ${resampling})
add_library(gnuradio-pmstsk SHARED ${sources})
target_link_libraries(gnuradio-pmstsk PUBLIC pmstsk gnuradio::gnuradio-runtime
                                      PRIVATE $<BUILD_INTERFACE:pmstsk_resampling>
                                              gnuradio::gnuradio-blocks Volk::volk)
target_compile_features(gnuradio-pmstsk PUBLIC cxx_std_17)
target_compile_options(gnuradio-pmstsk PRIVATE ${PMSTSK_GLUE_OPTIONS})

# A unity build parses GNU Radio's headers once. Asio's are parsed apart, since they are long.
set_source_files_properties(serial.cc station.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_target_properties(gnuradio-pmstsk PROPERTIES
    UNITY_BUILD ON
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}
    INSTALL_RPATH ${PMSTSK_ORIGIN})

install(TARGETS gnuradio-pmstsk EXPORT gnuradio-pmstsk LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
