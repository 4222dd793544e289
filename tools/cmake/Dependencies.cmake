# What the library links. Companions find their own.

find_package(OpenMP REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(CADKL_LIBRARIES REQUIRED IMPORTED_TARGET libxml-2.0 zlib minizip nettle)
pkg_check_modules(CADKL_CJSON REQUIRED IMPORTED_TARGET libcjson)
# Debian's plain name may stand for the MPI build, which is slow to load.
pkg_search_module(CADKL_HDF5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)
pkg_check_modules(CADKL_CMOCKA QUIET IMPORTED_TARGET cmocka)

add_library(cadkl_dependencies INTERFACE)
target_link_libraries(cadkl_dependencies INTERFACE
  PkgConfig::CADKL_LIBRARIES PkgConfig::CADKL_CJSON OpenMP::OpenMP_C ${CMAKE_DL_LIBS} m)

# The shared library holds a private copy of OpenBLAS's OpenMP build. A shared one would be whichever build the
# system prefers or the host program has loaded, perhaps with threads that fight ours. Tests and companions
# link the shared one, which is quicker.
find_library(CADKL_OPENBLAS_ARCHIVE openblas-openmp/libopenblas.a)
find_library(CADKL_LAPACKE_ARCHIVE liblapacke.a)
find_library(CADKL_GFORTRAN libgfortran.so.5)
if(CADKL_OPENBLAS_ARCHIVE AND CADKL_LAPACKE_ARCHIVE AND CADKL_GFORTRAN)
  string(REGEX REPLACE "\\.a$" ".so" shared_openblas ${CADKL_OPENBLAS_ARCHIVE})
  set(CADKL_LIBRARY_BLAS
    ${CADKL_LAPACKE_ARCHIVE} ${CADKL_OPENBLAS_ARCHIVE} ${CADKL_GFORTRAN} -Wl,--wrap=blas_thread_init)
  set(CADKL_INTERNAL_BLAS ${CADKL_LAPACKE_ARCHIVE} ${shared_openblas})
  find_path(CADKL_OPENBLAS_HEADERS openblas-openmp/cblas.h REQUIRED)
  target_include_directories(cadkl_dependencies SYSTEM INTERFACE ${CADKL_OPENBLAS_HEADERS}/openblas-openmp)
  target_compile_definitions(cadkl_dependencies INTERFACE CADKL_OWN_OPENBLAS)
else()
  message(STATUS "cadkl: no static OpenMP build of OpenBLAS found; using the system's shared one")
  pkg_check_modules(CADKL_BLAS REQUIRED IMPORTED_TARGET openblas lapacke)
  target_link_libraries(cadkl_dependencies INTERFACE PkgConfig::CADKL_BLAS)
endif()
