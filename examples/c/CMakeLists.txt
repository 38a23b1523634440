# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
project(pmstsk-example C)

find_package(pmstsk 2 REQUIRED)
add_executable(send_text send_text.c)
target_link_libraries(send_text PRIVATE pmstsk::pmstsk)
add_executable(network network.c)
target_link_libraries(network PRIVATE pmstsk::pmstsk)
