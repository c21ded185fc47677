include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-limited-range LIRK_HAVE_LIMITED_RANGE)

# Give a target the sources in some folders, and the private settings of all of lirk's own code.
# Folders that are joined by + are compiled as one.
function(lirk_add_folders target)
  foreach(folder ${ARGN})
    string(REPLACE + "/*.cc;" patterns ${folder}/*.cc)
    file(GLOB sources CONFIGURE_DEPENDS ${patterns})
    target_sources(${target} PRIVATE ${sources})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${LIRK_UNITY} UNITY_BUILD_MODE GROUP)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/source)
  target_compile_definitions(${target} PRIVATE LIRK_VERSION="${PROJECT_VERSION}")
  target_link_libraries(${target} PRIVATE Threads::Threads)
  # GCC takes the files of a unity build for headers, and so objects to their local types.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  # Without the limited range, every complex product calls a function that looks for infinities.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wno-psabi
                         $<$<BOOL:${LIRK_WARNINGS_AS_ERRORS}>:-Werror>
                         $<$<BOOL:${LIRK_HAVE_LIMITED_RANGE}>:-fcx-limited-range>)
endfunction()

# For code that runs once or waits for deal.II, where -O3 only slows the build down.
function(lirk_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
endfunction()
