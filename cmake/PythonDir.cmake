# SPDX-License-Identifier: GPL-3.0-or-later
# For the prefix /usr, GNU Radio picks a site-packages folder, which Debian's Python never searches.
# Of the two that it does search, the versioned one comes last, so a copy there cannot hide one in
# /usr/local or on PYTHONPATH. It also gives /usr and /usr/local one layout, so the Debian package
# can be made from an ordinary build.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -c "import site; print(site.getsitepackages()[-1])"
                OUTPUT_VARIABLE last_searched OUTPUT_STRIP_TRAILING_WHITESPACE)
if(CMAKE_INSTALL_PREFIX MATCHES "^/usr/?$" AND NOT DEFINED CACHE{GR_PYTHON_DIR}
   AND last_searched MATCHES "^/usr/(lib/[^/]+/dist-packages)$")
    set(GR_PYTHON_DIR ${CMAKE_MATCH_1})
endif()
