add_library(lirk STATIC)
add_library(lirk::lirk ALIAS lirk)
lirk_add_folders(lirk . scheme algebra solvers stepping fem checkpoint)
set_target_properties(lirk PROPERTIES POSITION_INDEPENDENT_CODE ON DEBUG_POSTFIX _debug)
target_include_directories(lirk PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(lirk PUBLIC lirk::deal_ii PRIVATE $<BUILD_INTERFACE:Eigen3::Eigen>)

# What the programs share. It is not installed, so its interface may change.
if(LIRK_BUILD_PROGRAMS OR LIRK_BUILD_TESTS)
  foreach(folder input mesh simulation)
    add_library(lirk_${folder} STATIC)
    lirk_add_folders(lirk_${folder} ${folder})
    target_compile_options(lirk_${folder} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O2>)
    target_link_libraries(lirk_${folder} PUBLIC lirk)
  endforeach()
  lirk_add_folders(lirk_simulation output)
  target_link_libraries(lirk_simulation PUBLIC lirk_input lirk_mesh)
endif()
