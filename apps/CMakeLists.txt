# SPDX-License-Identifier: GPL-3.0-or-later
# The command finds its package relative to itself, so it needs no PYTHONPATH in any prefix.
set(PACKAGES ../python)
configure_file(pmstsk.in ${PROJECT_BINARY_DIR}/bin/pmstsk @ONLY)
configure_file(env.sh.in ${PROJECT_BINARY_DIR}/env.sh @ONLY)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/interpreter)
file(CREATE_LINK ${PYTHON_EXECUTABLE} ${PROJECT_BINARY_DIR}/interpreter/python3 SYMBOLIC)

cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full)
file(RELATIVE_PATH PACKAGES ${CMAKE_INSTALL_FULL_BINDIR} ${full})
configure_file(pmstsk.in pmstsk @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/pmstsk TYPE BIN)

# The firmware is shipped ready to flash, so that users need no compiler for it.
install(FILES firmware/Makefile firmware/uno.c firmware/uno.hex
        DESTINATION ${CMAKE_INSTALL_DATADIR}/gr-pmstsk/firmware)

if(NOT CMAKE_CROSSCOMPILING)
    configure_file(Describe.cmake.in Describe.cmake @ONLY)
    install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/Describe.cmake)
endif()
