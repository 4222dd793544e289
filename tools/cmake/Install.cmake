# What `cmake --install` and `cpack -G DEB` deliver. Every path in it is relative, so it can be moved.

include(CMakePackageConfigHelpers)

file(RELATIVE_PATH library_from_program ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(cadkl PROPERTIES INSTALL_RPATH $ORIGIN/${library_from_program})
install(TARGETS cadkl)
install(TARGETS cadkl_library EXPORT cadkl)
install(DIRECTORY include/cadkl TYPE INCLUDE)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/cadkl)
install(EXPORT cadkl FILE cadklConfig.cmake NAMESPACE cadkl:: DESTINATION ${package_folder})
write_basic_package_version_file(cadklConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/cadklConfigVersion.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH headers_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(tools/cmake/cadkl.pc.in cadkl.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/cadkl.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The Python package holds no compiled code, so one copy serves every Python. paths.txt leads it to the rest.
set(CADKL_PYTHON_FOLDER lib/python3/dist-packages CACHE STRING "Where the Python package goes, below the prefix")
cmake_path(ABSOLUTE_PATH CADKL_PYTHON_FOLDER BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_folder)
set(python_paths "")
foreach(path IN ITEMS ${CMAKE_INSTALL_FULL_LIBDIR}/libcadkl.so.${PROJECT_VERSION_MAJOR}
    ${CMAKE_INSTALL_FULL_INCLUDEDIR}/cadkl ${CMAKE_INSTALL_FULL_BINDIR}/cadkl)
  file(RELATIVE_PATH path ${python_folder}/cadkl ${path})
  string(APPEND python_paths "${path}\n")
endforeach()
file(CONFIGURE OUTPUT paths.txt CONTENT "${python_paths}")
install(DIRECTORY src/python/cadkl DESTINATION ${CADKL_PYTHON_FOLDER} PATTERN __pycache__ EXCLUDE)
install(FILES ${PROJECT_BINARY_DIR}/paths.txt DESTINATION ${CADKL_PYTHON_FOLDER}/cadkl)

add_executable(cadkl-describe tools/describe_program.c)
target_include_directories(cadkl-describe PRIVATE src)
target_link_libraries(cadkl-describe PRIVATE cadkl_commands)
add_custom_command(TARGET cadkl-describe POST_BUILD
  COMMAND cadkl-describe man > cadkl.1
  COMMAND cadkl-describe bash > cadkl.bash
  BYPRODUCTS cadkl.1 cadkl.bash)
add_dependencies(cadkl cadkl-describe)
install(FILES ${PROJECT_BINARY_DIR}/cadkl.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${PROJECT_BINARY_DIR}/cadkl.bash RENAME cadkl
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

set(shared_folder ${CMAKE_INSTALL_DATADIR}/doc/cadkl)
install(FILES README.md LICENSE CITATION.cff DESTINATION ${shared_folder})
install(FILES LICENSE RENAME copyright DESTINATION ${shared_folder}) # where Debian looks for it
install(DIRECTORY docs cad-samples DESTINATION ${shared_folder})
# These licences ask that their notice go with the code that is compiled in.
foreach(package IN ITEMS libopenblas-openmp-dev liblapacke-dev librandom123-dev)
  install(FILES /usr/share/doc/${package}/copyright
    DESTINATION ${shared_folder}/third-party RENAME ${package}.txt OPTIONAL)
endforeach()

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The cadkl project")
  set(CPACK_PACKAGE_DESCRIPTION
    "Solves the Karhunen-Loeve eigenproblem on STEP, IGES and spline files with no\n"
    "meshing, and puts realisations on a finite-element mesh. The package holds the\n"
    "program, the C library and its headers, and the Python package.")
  string(JOIN "" CPACK_PACKAGE_DESCRIPTION ${CPACK_PACKAGE_DESCRIPTION})
  set(CPACK_VERBATIM_VARIABLES ON)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-numpy)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS paraview)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  file(CONFIGURE OUTPUT triggers CONTENT "activate-noawait ldconfig\n")
  # What Python has cached would keep the folder, and with it an empty `import cadkl`.
  file(CONFIGURE OUTPUT prerm
    CONTENT "#!/bin/sh\nrm -rf \"$DPKG_ROOT/usr/${CADKL_PYTHON_FOLDER}/cadkl/__pycache__\"\n")
  set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_BINARY_DIR}/triggers ${PROJECT_BINARY_DIR}/prerm)
  set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
  include(CPack)
endif()
