# SPDX-License-Identifier: GPL-3.0-or-later
# GNU Radio's package file has already set PYTHON_EXECUTABLE to the interpreter it was built for.
find_package(pybind11 REQUIRED)
include(${PROJECT_SOURCE_DIR}/cmake/PybindAbi.cmake)

set(staged ${PROJECT_BINARY_DIR}/python/gnuradio/pmstsk)
set(installed ${GR_PYTHON_DIR}/gnuradio/pmstsk)
cmake_path(ABSOLUTE_PATH installed BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full)
file(RELATIVE_PATH libraries ${full} ${CMAKE_INSTALL_FULL_LIBDIR})

# Each folder of bindings/ is one extension module.
file(GLOB folders CONFIGURE_DEPENDS LIST_DIRECTORIES true bindings/*)
foreach(folder ${folders})
    file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
    if(NOT sources)
        continue()
    endif()
    get_filename_component(name ${folder} NAME)
    pybind11_add_module(_${name} NO_EXTRAS ${sources})
    target_include_directories(_${name} PRIVATE bindings)
    target_compile_definitions(_${name} PRIVATE ${PMSTSK_PYBIND_ABI})
    target_compile_options(_${name} PRIVATE ${PMSTSK_GLUE_OPTIONS})
    set_target_properties(_${name} PROPERTIES
        UNITY_BUILD ON
        LIBRARY_OUTPUT_DIRECTORY ${staged}
        INSTALL_RPATH "${PMSTSK_ORIGIN}/${libraries}")
    install(TARGETS _${name} LIBRARY DESTINATION ${installed})
endforeach()
target_link_libraries(_blocks PRIVATE gnuradio-pmstsk)
target_link_libraries(_core PRIVATE pmstsk_resampling)
find_path(FAST_FLOAT_INCLUDE_DIR fast_float/fast_float.h REQUIRED)
target_include_directories(_core SYSTEM PRIVATE ${FAST_FLOAT_INCLUDE_DIR})
target_compile_definitions(_core PRIVATE PMSTSK_VERSION="${PROJECT_VERSION}")

# The build folder holds links to the source, so the package imports from there as it is edited.
file(MAKE_DIRECTORY ${staged})
file(GLOB links ${staged}/*)
foreach(link ${links})
    if(NOT EXISTS ${link})
        file(REMOVE ${link})
    endif()
endforeach()
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/pmstsk pmstsk/*)
list(REMOVE_ITEM entries __pycache__)
foreach(entry ${entries})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/pmstsk/${entry} ${staged}/${entry} SYMBOLIC)
endforeach()
install(DIRECTORY pmstsk/ DESTINATION ${installed} PATTERN __pycache__ EXCLUDE
        PATTERN .* EXCLUDE)

# Tells the package where the rest of this copy is, absolutely or from the package's folder.
set(BLOCKS ${PROJECT_SOURCE_DIR}/grc)
set(COMMANDS ${PROJECT_BINARY_DIR}/bin)
set(FIRMWARE ${PROJECT_SOURCE_DIR}/apps/firmware)
set(LIBRARIES ${PROJECT_BINARY_DIR}/lib)
configure_file(layout.json.in ${staged}/layout.json @ONLY)

file(RELATIVE_PATH BLOCKS ${full} ${CMAKE_INSTALL_FULL_DATADIR}/gnuradio/grc/blocks)
file(RELATIVE_PATH COMMANDS ${full} ${CMAKE_INSTALL_FULL_BINDIR})
file(RELATIVE_PATH FIRMWARE ${full} ${CMAKE_INSTALL_FULL_DATADIR}/gr-pmstsk/firmware)
set(LIBRARIES ${libraries})
configure_file(layout.json.in layout.json @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/layout.json DESTINATION ${installed})
