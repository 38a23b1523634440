# SPDX-License-Identifier: GPL-3.0-or-later
# Lets other projects find the core, by find_package(pmstsk) or pkg-config, and the blocks, by
# find_package(gnuradio-pmstsk). Each file locates its library from its own place, so an installed
# tree can be moved.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/pmstsk)
install(EXPORT pmstsk NAMESPACE pmstsk:: FILE pmstskConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(pmstskConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/pmstskConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH HEADERS ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/pmstsk.pc.in pmstsk.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/pmstsk.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

if(PMSTSK_GNURADIO)
    set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-pmstsk)
    install(EXPORT gnuradio-pmstsk NAMESPACE gnuradio:: FILE gnuradio-pmstskTargets.cmake
            DESTINATION ${package_dir})
    install(FILES cmake/gnuradio-pmstskConfig.cmake DESTINATION ${package_dir})
    install(FILES ${PROJECT_BINARY_DIR}/pmstskConfigVersion.cmake DESTINATION ${package_dir}
            RENAME gnuradio-pmstskConfigVersion.cmake)
endif()
