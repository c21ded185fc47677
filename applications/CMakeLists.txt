foreach(name nls heat ginzburg-landau scheme)
  add_executable(lirk-${name})
  lirk_add_folders(lirk-${name} ${name})
  lirk_optimise_lightly(lirk-${name})
  target_link_libraries(lirk-${name} PRIVATE lirk::program)
  # deal.II stays where it is when the prefix moves.
  set_target_properties(lirk-${name} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS lirk-${name})
endforeach()
