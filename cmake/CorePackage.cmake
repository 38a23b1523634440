# SPDX-License-Identifier: GPL-3.0-or-later
# Lets other projects find the core, by find_package(pmstsk) or pkg-config. Both files locate it
# from their own place, so an installed tree can be moved.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/pmstsk)
install(EXPORT pmstsk NAMESPACE pmstsk:: FILE pmstskConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(pmstskConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/pmstskConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH HEADERS ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/pmstsk.pc.in pmstsk.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/pmstsk.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
