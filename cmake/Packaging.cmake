# SPDX-License-Identifier: GPL-3.0-or-later
# The Debian package: run cpack in the build folder, or scripts/package.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-pmstsk maintainers <maintainers@gr-pmstsk.example.org>"
    CACHE STRING "Who answers for the package; the default address is a placeholder")
set(CPACK_PACKAGE_DESCRIPTION
    "GNU Radio blocks, Python functions, a C library and the pmstsk command, to
simulate and run MIMO visible light links that need no channel knowledge.")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "permutation-modulation space-time shift keying for visible light")
set(CPACK_STRIP_FILES ON)

if(CMAKE_INSTALL_PREFIX STREQUAL /usr/local)
    set(CPACK_PACKAGING_INSTALL_PREFIX /usr)
else()
    set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
endif()

# Packing by component leaves install_manifest.txt, which the uninstall target reads, as it is.
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL Unspecified)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       "gnuradio (>= 3.10)" gir1.2-gtk-3.0
       "python3 (>= 3.${PYTHON_VERSION_MINOR})" "python3 (<< 3.${next_minor})"
       python3-bs4 python3-h5py python3-libiio python3-matplotlib python3-numpy python3-pyqt5
       python3-soundfile python3-tomli python3-tomlkit python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS python3-distributed)

cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CPACK_PACKAGING_INSTALL_PREFIX}
           OUTPUT_VARIABLE PACKAGES)
foreach(file postinst prerm shlibs triggers)
    configure_file(cmake/debian/${file} debian/${file} @ONLY)
    list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/debian/${file})
endforeach()
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

execute_process(COMMAND date --rfc-email OUTPUT_VARIABLE DATE OUTPUT_STRIP_TRAILING_WHITESPACE)
configure_file(cmake/debian/changelog debian/changelog @ONLY)
configure_file(cmake/DebianDocs.cmake.in DebianDocs.cmake @ONLY)
set(CPACK_PRE_BUILD_SCRIPTS ${PROJECT_BINARY_DIR}/DebianDocs.cmake)

include(CPack)
