cmake_minimum_required(VERSION 3.16)
project(example C)

find_package(vlcp 0.1 REQUIRED)

add_executable(shared ../../example.c)
target_link_libraries(shared vlcp::vlcp m)

add_executable(static ../../example.c)
target_link_libraries(static vlcp::static)
