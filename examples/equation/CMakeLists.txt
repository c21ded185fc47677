cmake_minimum_required(VERSION 3.18)
project(equation C CXX)

find_package(lirk REQUIRED)
add_executable(equation equation.cc)
target_link_libraries(equation lirk::program)
