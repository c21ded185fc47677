cmake_minimum_required(VERSION 3.19)

# As in deal.II's tutorials, the package may come before the project.
find_package(lirk REQUIRED)
project(matrix-free C CXX)

add_executable(matrix-free matrix-free.cc)
target_link_libraries(matrix-free lirk::lirk)
