# SPDX-License-Identifier: GPL-3.0-or-later
find_path(CPPUNIT_INCLUDE_DIR cppunit/TestFixture.h)
find_library(CPPUNIT_LIBRARY cppunit)
if(NOT CPPUNIT_INCLUDE_DIR OR NOT CPPUNIT_LIBRARY)
    set(reason "CppUnit was not found, so the native tests are not built")
    message(WARNING ${reason})
    add_test(NAME native COMMAND echo SKIPPED ${reason})
    set_tests_properties(native PROPERTIES LABELS native SKIP_REGULAR_EXPRESSION SKIPPED)
else()
    add_subdirectory(native)
endif()

set(python_environment OPENBLAS_NUM_THREADS=1 PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 PMSTSK_SKIP_STATUS=77
                       PMSTSK_BUILD=${PROJECT_BINARY_DIR})
function(pmstsk_python_test name label path)
    add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
             COMMAND sh -c "PATH=\"$0/interpreter:$PATH\" && . \"$0/env.sh\" && exec \"$@\""
                     ${PROJECT_BINARY_DIR}
                     ${PYTHON_EXECUTABLE} -m pytest -q -rfEs -p no:cacheprovider ${path} ${ARGN})
    set_tests_properties(${name} PROPERTIES LABELS ${label} TIMEOUT 600 SKIP_RETURN_CODE 77
                         ENVIRONMENT "${python_environment}")
    # The longest start first, so that no core idles at the end.
    if(name MATCHES "manual|n210|serial|interfaces")
        set_tests_properties(${name} PROPERTIES COST 100)
    endif()
endfunction()

if(PMSTSK_GNURADIO)
    file(GLOB python_tests CONFIGURE_DEPENDS python/*/test_*.py)
    foreach(file ${python_tests})
        string(REGEX REPLACE ".*/(.*)/test_(.*)\\.py" "python.\\1.\\2" name ${file})
        pmstsk_python_test(${name} python ${file} -m "not thorough")
        file(STRINGS ${file} marks REGEX "mark\\.thorough")
        if(marks)
            pmstsk_python_test(${name}.thorough thorough ${file} -m thorough)
        endif()
    endforeach()
endif()
