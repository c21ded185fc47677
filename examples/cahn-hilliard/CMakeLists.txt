cmake_minimum_required(VERSION 3.18)
project(cahn-hilliard C CXX)

find_package(lirk REQUIRED)
add_executable(cahn-hilliard cahn-hilliard.cc)
target_link_libraries(cahn-hilliard lirk::lirk)
