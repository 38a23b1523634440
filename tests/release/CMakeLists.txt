# SPDX-License-Identifier: GPL-3.0-or-later
# Each program of a release runs against today's libraries twice: built with that release's
# headers, as a user's old binary was, and built with today's.
file(GLOB programs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */programs/*.c */programs/*.cc)
foreach(program ${programs})
    string(REGEX MATCH "^[^/]+" release ${program})
    get_filename_component(name ${program} NAME_WE)
    set(library pmstsk)
    if(program MATCHES "\\.cc$")
        set(library gnuradio-pmstsk)
    endif()
    if(NOT TARGET ${library})
        continue()
    endif()
    foreach(headers released current)
        set(target release.${release}.${name}.${headers})
        add_executable(${target} ${program})
        target_link_libraries(${target} PRIVATE ${library} m)
        target_compile_options(${target} PRIVATE -O0)
        add_test(NAME ${target} COMMAND ${target})
        set_tests_properties(${target} PROPERTIES LABELS release TIMEOUT 600
                             ENVIRONMENT GR_CONF_CONTROLPORT_ON=False)
    endforeach()
    target_include_directories(release.${release}.${name}.released BEFORE PRIVATE ${release}/include)
endforeach()

if(PMSTSK_GNURADIO)
    pmstsk_python_test(release.python release ${CMAKE_CURRENT_SOURCE_DIR})
endif()
