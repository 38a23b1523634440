# SPDX-License-Identifier: GPL-3.0-or-later
# cmake -DMANIFEST=FILE -P Uninstall.cmake removes what an install put in place.
cmake_minimum_required(VERSION 3.20)

if(NOT EXISTS "${MANIFEST}")
    message(FATAL_ERROR "Nothing was installed from this build folder: there is no ${MANIFEST}")
endif()
file(STRINGS "${MANIFEST}" files ENCODING UTF-8)
list(TRANSFORM files PREPEND "$ENV{DESTDIR}")

set(folders "")
foreach(file IN LISTS files)
    cmake_path(GET file PARENT_PATH folder)
    list(APPEND folders "${folder}")
    file(REMOVE "${file}")
    if(EXISTS "${file}")
        message(FATAL_ERROR "Cannot remove ${file}. Was it installed with sudo?")
    endif()
    # Compiled modules would keep the package's folder, which Python imports even when empty.
    if(file MATCHES "\\.py$")
        file(REMOVE_RECURSE "${folder}/__pycache__")
    endif()
endforeach()

# Folders such as bin and lib stay, even if empty.
list(REMOVE_DUPLICATES folders)
foreach(folder IN LISTS folders)
    while(folder MATCHES "/(gnuradio|pmstsk|gr-pmstsk|gnuradio-pmstsk)(/|$)")
        execute_process(COMMAND rmdir "${folder}" ERROR_QUIET)
        cmake_path(GET folder PARENT_PATH folder)
    endwhile()
endforeach()

list(LENGTH files count)
message(STATUS "Removed ${count} files")
