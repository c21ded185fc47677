# The libraries that only some mesh files need. Without one, such a file is refused by name.
add_library(lirk_format_libraries INTERFACE)

function(lirk_use_if_found name header purpose)
  string(TOUPPER ${name} key)
  find_path(LIRK_${key}_HEADERS ${header})
  find_library(LIRK_${key}_LIBRARY ${name})
  if(LIRK_${key}_HEADERS AND LIRK_${key}_LIBRARY)
    target_include_directories(lirk_format_libraries SYSTEM INTERFACE ${LIRK_${key}_HEADERS})
    target_link_libraries(lirk_format_libraries INTERFACE ${LIRK_${key}_LIBRARY})
    target_compile_definitions(lirk_format_libraries INTERFACE LIRK_WITH_${key})
  else()
    message(STATUS "lib${name} was not found, so the programs will not read ${purpose}")
  endif()
endfunction()

lirk_use_if_found(netcdf netcdf_mem.h "Exodus II files")
lirk_use_if_found(lz4 lz4.h "VTU files packed with LZ4")
lirk_use_if_found(lzma lzma.h "VTU files packed with LZMA")
