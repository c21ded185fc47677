# The paper's experiments that are not finite elements. They see the public interface only.
add_executable(lirk-paper)
lirk_add_folders(lirk-paper paper)
target_link_libraries(lirk-paper PRIVATE lirk)

if(DEAL_II_WITH_SUNDIALS AND DEAL_II_WITH_COMPLEX_VALUES)
  add_executable(lirk-speed EXCLUDE_FROM_ALL)
  lirk_add_folders(lirk-speed speed)
  target_include_directories(lirk-speed PRIVATE ${PROJECT_SOURCE_DIR}/applications)
  target_link_libraries(lirk-speed PRIVATE lirk::program)
else()
  add_custom_target(lirk-speed
    COMMAND ${CMAKE_COMMAND} -E echo "The benchmark needs deal.II with SUNDIALS and complex values."
    COMMAND ${CMAKE_COMMAND} -E false)
endif()

add_executable(lirk-checkpoint-memory EXCLUDE_FROM_ALL)
lirk_add_folders(lirk-checkpoint-memory checkpoint)
lirk_optimise_lightly(lirk-checkpoint-memory)
target_link_libraries(lirk-checkpoint-memory PRIVATE lirk)
