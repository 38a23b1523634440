# SPDX-License-Identifier: GPL-3.0-or-later
# A conda environment and the system can both have a library, and the two copies do not mix. An
# active environment that has GNU Radio is searched first, and is where the module is installed.
# Any other, such as conda's base, is not searched at all, unless CMAKE_PREFIX_PATH names it.
set(PMSTSK_CONDA OFF)
if(EXISTS "$ENV{CONDA_PREFIX}/conda-meta")
    if(EXISTS "$ENV{CONDA_PREFIX}/lib/cmake/gnuradio")
        set(PMSTSK_CONDA ON)
        list(APPEND CMAKE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
        if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
            set_property(CACHE CMAKE_INSTALL_PREFIX PROPERTY VALUE "$ENV{CONDA_PREFIX}")
        endif()
        set(CMAKE_INSTALL_LIBDIR lib CACHE PATH "Where the libraries are installed")
    elseif(NOT "$ENV{CONDA_PREFIX}" IN_LIST CMAKE_PREFIX_PATH)
        list(APPEND CMAKE_IGNORE_PREFIX_PATH "$ENV{CONDA_PREFIX}")
    endif()
endif()
