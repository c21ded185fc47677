include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/lirk)

install(TARGETS lirk EXPORT lirkTargets)
if(LIRK_BUILD_PROGRAMS)
  install(TARGETS lirk_program lirk_input lirk_mesh lirk_format_libraries EXPORT lirkTargets)
endif()
install(DIRECTORY include/lirk TYPE INCLUDE)
install(EXPORT lirkTargets NAMESPACE lirk:: DESTINATION ${package_dir})
configure_package_config_file(cmake/lirkConfig.cmake.in lirkConfig.cmake
                              INSTALL_DESTINATION ${package_dir})
write_basic_package_version_file(lirkConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/lirkConfig.cmake ${PROJECT_BINARY_DIR}/lirkConfigVersion.cmake
              cmake/lirkDealII.cmake DESTINATION ${package_dir})

if(LIRK_BUILD_PROGRAMS)
  install(DIRECTORY parameter_files DESTINATION ${CMAKE_INSTALL_DATADIR}/lirk)
  install(PROGRAMS scripts/render.py TYPE BIN RENAME lirk-render)
endif()
