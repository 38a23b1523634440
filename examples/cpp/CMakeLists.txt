# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
project(pmstsk-blocks-example C CXX)

find_package(gnuradio-pmstsk 2 REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
add_executable(loopback loopback.cc)
target_link_libraries(loopback PRIVATE gnuradio::gnuradio-pmstsk gnuradio::gnuradio-blocks)
