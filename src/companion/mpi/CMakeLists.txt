# The program cadkl-mpi. It is built on request only, and installed as the component "mpi".
option(CADKL_MPI "Build cadkl-mpi, which needs MPI, PETSc and SLEPc" OFF)
if(NOT CADKL_MPI)
  return()
endif()
pkg_check_modules(CADKL_SLEPC REQUIRED IMPORTED_TARGET slepc)
find_package(MPI REQUIRED COMPONENTS C)

add_executable(cadkl-mpi main.c slepc_solve.c transport.c $<TARGET_OBJECTS:cadkl_commands>)
target_link_libraries(cadkl-mpi PRIVATE cadkl_internal PkgConfig::CADKL_SLEPC MPI::MPI_C)
target_link_options(cadkl-mpi PRIVATE LINKER:--exclude-libs,ALL)
add_dependencies(cadkl-mpi cadkl_companions)

# It holds the library's code, and so lies where that looks for the other companions.
install(TARGETS cadkl-mpi DESTINATION ${CMAKE_INSTALL_LIBDIR} COMPONENT mpi EXCLUDE_FROM_ALL)
file(RELATIVE_PATH from_programs ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/cadkl-mpi)
file(CREATE_LINK ${from_programs} ${CMAKE_CURRENT_BINARY_DIR}/cadkl-mpi SYMBOLIC)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/cadkl-mpi TYPE BIN COMPONENT mpi EXCLUDE_FROM_ALL)
