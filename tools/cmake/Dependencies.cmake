# What the library links, as the target cadkl_dependencies. Companions find their own.

find_package(OpenMP REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CADKL_LIBRARIES REQUIRED IMPORTED_TARGET
  openblas lapacke libxml-2.0 zlib minizip libcjson muparser gsl nettle)
# Debian's plain name may stand for the MPI build, which is slow to load.
pkg_search_module(CADKL_HDF5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)

add_library(cadkl_dependencies INTERFACE)
target_link_libraries(cadkl_dependencies INTERFACE
  PkgConfig::CADKL_LIBRARIES OpenMP::OpenMP_C ${CMAKE_DL_LIBS} m)
