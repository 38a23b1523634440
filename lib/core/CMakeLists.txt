# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
set(kernels ${sources})
list(FILTER kernels INCLUDE REGEX "_simd\\.c$")
list(FILTER sources EXCLUDE REGEX "_simd\\.c$")

add_library(pmstsk_settings INTERFACE)
target_include_directories(pmstsk_settings INTERFACE ${PROJECT_SOURCE_DIR}/include .)
target_link_libraries(pmstsk_settings INTERFACE Volk::volk)
# No -ffast-math: the detectors rely on NaN failing every comparison. With no contraction either,
# every copy of a loop rounds as its source says, so no result depends on where a buffer ends.
target_compile_options(pmstsk_settings INTERFACE
                       -fno-fast-math -ffp-contract=off -fno-math-errno -fno-trapping-math)
# GCC 12 can give a loop addresses that count from zero, take them for null pointers, and then drop
# the calls of its function.
if(CMAKE_C_COMPILER_ID STREQUAL GNU AND CMAKE_C_COMPILER_VERSION VERSION_LESS 14)
    target_compile_options(pmstsk_settings INTERFACE -fno-delete-null-pointer-checks)
endif()
if(PMSTSK_EMULATE_AVX512)
    target_compile_definitions(pmstsk_settings INTERFACE PMSTSK_EMULATE_AVX512)
endif()

add_library(pmstsk SHARED ${sources})
add_library(pmstsk::pmstsk ALIAS pmstsk)
target_link_libraries(pmstsk PRIVATE m $<BUILD_INTERFACE:pmstsk_settings>)
target_include_directories(pmstsk PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
set_target_properties(pmstsk PROPERTIES VERSION ${PROJECT_VERSION}
                                        SOVERSION ${PROJECT_VERSION_MAJOR})

# Compiles every kernel for one instruction set. math/dispatch.h lists the same paths.
set(PMSTSK_SIMD_PATHS "")
macro(pmstsk_add_path name lanes)
    add_library(pmstsk_${name} OBJECT ${kernels})
    target_link_libraries(pmstsk_${name} PRIVATE pmstsk_settings)
    target_compile_definitions(pmstsk_${name} PRIVATE SIMD_PATH=${name} LANES=${lanes})
    target_compile_options(pmstsk_${name} PRIVATE -fopenmp-simd -Wno-psabi
                           $<$<C_COMPILER_ID:Clang>:-Wno-pass-failed> ${ARGN})
    target_sources(pmstsk PRIVATE $<TARGET_OBJECTS:pmstsk_${name}>)
    list(APPEND PMSTSK_SIMD_PATHS ${name})
endmacro()

pmstsk_add_path(generic 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$")
    pmstsk_add_path(avx2 8 -mavx2 -mfma)
    if(PMSTSK_EMULATE_AVX512)
        pmstsk_add_path(avx512 16 -mavx2 -mfma)
    else()
        pmstsk_add_path(avx512 16 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma
                        -mprefer-vector-width=512)
    endif()
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
    pmstsk_add_path(neon 4 -DSIMD_NEON)
endif()
set(PMSTSK_SIMD_PATHS ${PMSTSK_SIMD_PATHS} PARENT_SCOPE)

# The library hides its insides. This gives a test or a benchmark its own copy of each NAME.c or
# NAME_simd.c, and of the choice among the paths.
function(pmstsk_link_insides target)
    list(JOIN ARGN "|" names)
    set(wanted "/(simd|support|${names})(_simd)?[.]c")
    list(TRANSFORM PMSTSK_SIMD_PATHS PREPEND pmstsk_ OUTPUT_VARIABLE paths)
    foreach(part pmstsk ${paths})
        target_link_libraries(${target} PRIVATE
                              "$<FILTER:$<TARGET_OBJECTS:${part}>,INCLUDE,${wanted}>")
    endforeach()
    target_link_libraries(${target} PRIVATE Volk::volk)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/lib/core)
endfunction()

install(TARGETS pmstsk EXPORT pmstsk LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/pmstsk DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
