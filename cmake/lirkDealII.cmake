# Defines lirk::deal_ii: deal.II's headers, definitions and library for the configuration being
# built. Unlike deal_ii_setup_target(), it brings no warning or optimisation flags, and it leaves
# the signature of target_link_libraries() open.
function(lirk_import_deal_ii)
  if(TARGET lirk::deal_ii)
    return()
  endif()
  if(NOT TARGET "${DEAL_II_TARGET_DEBUG}" AND NOT TARGET "${DEAL_II_TARGET_RELEASE}")
    include(${DEAL_II_TARGET_CONFIG})
  endif()
  add_library(lirk::deal_ii INTERFACE IMPORTED GLOBAL)

  # Flags that change the meaning of deal.II's headers, such as the width of its vector registers.
  separate_arguments(flags UNIX_COMMAND "${DEAL_II_CXX_FLAGS}")
  list(FILTER flags INCLUDE REGEX "^-(m|pthread|fopenmp|stdlib)")
  target_compile_options(lirk::deal_ii INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
  target_compile_features(lirk::deal_ii INTERFACE cxx_std_17)
  # deal.II's choice of linker is ten times as fast as the default one on a library of its size.
  # It may be missing here, since deal.II was built elsewhere.
  if(DEAL_II_LINKER_FLAGS MATCHES "-fuse-ld=([a-z]+)")
    set(linker ${CMAKE_MATCH_1})
    find_program(LIRK_LINKER_${linker} ld.${linker})
    if(LIRK_LINKER_${linker})
      target_link_options(lirk::deal_ii INTERFACE -fuse-ld=${linker})
    endif()
  endif()
  if(DEAL_II_CXX_FLAGS MATCHES "std=(c|gnu)\\+\\+2" OR DEAL_II_HAVE_CXX20)
    target_compile_features(lirk::deal_ii INTERFACE cxx_std_20)
  endif()
  target_include_directories(lirk::deal_ii INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(lirk::deal_ii INTERFACE ${DEAL_II_USER_DEFINITIONS})

  if(DEAL_II_BUILD_TYPE STREQUAL "DebugRelease")
    set(debug "$<CONFIG:Debug>")
  else()
    string(COMPARE EQUAL "${DEAL_II_BUILD_TYPE}" "Debug" debug)
  endif()
  target_compile_definitions(lirk::deal_ii INTERFACE
                             "$<${debug}:${DEAL_II_USER_DEFINITIONS_DEBUG}>")
  target_link_libraries(lirk::deal_ii INTERFACE "$<${debug}:${DEAL_II_TARGET_DEBUG}>"
                        "$<$<NOT:${debug}>:${DEAL_II_TARGET_RELEASE}>")
endfunction()
