# SPDX-License-Identifier: GPL-3.0-or-later
find_path(CPPUNIT_INCLUDE_DIR cppunit/TestFixture.h)
find_library(CPPUNIT_LIBRARY cppunit)
if(NOT CPPUNIT_INCLUDE_DIR OR NOT CPPUNIT_LIBRARY)
    message(WARNING "CppUnit was not found, so there are no native tests")
else()
    add_subdirectory(native)
endif()

function(pmstsk_python_test name label path)
    add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
             COMMAND sh -c ". \"$0\" && exec \"$@\"" ${PROJECT_BINARY_DIR}/env.sh
                     ${PYTHON_EXECUTABLE} -m pytest -q -p no:cacheprovider ${path} ${ARGN})
    set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600
                         ENVIRONMENT "OPENBLAS_NUM_THREADS=1;PMSTSK_BUILD=${PROJECT_BINARY_DIR}")
endfunction()

if(PMSTSK_GNURADIO)
    file(GLOB python_tests CONFIGURE_DEPENDS python/test_*.py)
    foreach(file ${python_tests})
        get_filename_component(name ${file} NAME_WE)
        string(REPLACE test_ python. name ${name})
        pmstsk_python_test(${name} python ${file} -m "not thorough")
        file(STRINGS ${file} marks REGEX "mark\\.thorough")
        if(marks)
            pmstsk_python_test(${name}.thorough thorough ${file} -m thorough)
        endif()
    endforeach()
endif()

add_subdirectory(release)
