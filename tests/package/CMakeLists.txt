# A project of a user's that fetches lirk. tests/package/check builds it.
cmake_minimum_required(VERSION 3.18)
project(fetching C CXX)

include(FetchContent)
FetchContent_Declare(lirk GIT_REPOSITORY ${LIRK_URL} GIT_TAG ${LIRK_COMMIT})
# The assertions count here, not the symbols, which take a third of the time.
set(CMAKE_CXX_FLAGS_DEBUG -O0)
FetchContent_MakeAvailable(lirk)

add_executable(heat ${lirk_SOURCE_DIR}/examples/heat/heat.cc)
target_link_libraries(heat lirk::lirk)

find_package(GTest REQUIRED)
add_executable(debug-tests ${lirk_SOURCE_DIR}/tests/main.cc)
foreach(folder source/mesh tests/support tests/stepping tests/solvers tests/fem tests/types)
  file(GLOB sources ${lirk_SOURCE_DIR}/${folder}/*.cc)
  target_sources(debug-tests PRIVATE ${sources})
  string(REGEX REPLACE "/.*" "" group ${folder})
  if(folder STREQUAL tests/types)
    set(group types)
  endif()
  set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
endforeach()
set_target_properties(debug-tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
target_include_directories(debug-tests PRIVATE ${lirk_SOURCE_DIR}/source ${lirk_SOURCE_DIR}/tests)
target_compile_options(debug-tests PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_link_libraries(debug-tests lirk::lirk GTest::gtest)
