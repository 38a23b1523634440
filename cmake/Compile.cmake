# SPDX-License-Identifier: GPL-3.0-or-later
# cmake -DFOLDER=... -DCORES=... -DOPTIONS=... -P Compile.cmake builds FOLDER for the scripts. It
# waits for any other script that is building there.
file(LOCK "${FOLDER}" DIRECTORY)

# Each C++ job can take 1 GB, which small boards lack.
cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
math(EXPR jobs "${megabytes} / 1200")
if(jobs GREATER CORES)
    set(jobs ${CORES})
elseif(jobs LESS 1)
    set(jobs 1)
endif()

execute_process(COMMAND "${CMAKE_COMMAND}" --build "${FOLDER}" --parallel ${jobs} ${OPTIONS}
                RESULT_VARIABLE failed)
if(failed)
    message(FATAL_ERROR "The build failed, for the reason above.")
endif()
