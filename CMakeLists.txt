cmake_minimum_required(VERSION 3.22)
project(cadkl VERSION 1.1.0 LANGUAGES C CXX
  DESCRIPTION "Random fields on exact CAD geometry")

option(CADKL_WERROR "Treat warnings as errors" OFF)
option(CADKL_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(CADKL_FUZZ "Build tests/fuzz with libFuzzer and the sanitizers; needs clang" OFF)

include(GNUInstallDirs)
include(tools/cmake/Flags.cmake)
include(tools/cmake/Dependencies.cmake)
include(tools/cmake/Companions.cmake)
include(tools/cmake/Embed.cmake)

# The library is all of src/ but the program and the companions.
file(GLOB companion_lists CONFIGURE_DEPENDS src/companion/*/CMakeLists.txt)
file(GLOB_RECURSE program_sources CONFIGURE_DEPENDS src/cli/*.c)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
file(GLOB_RECURSE companion_sources CONFIGURE_DEPENDS src/companion/*.c)
list(REMOVE_ITEM library_sources ${program_sources} ${companion_sources})
foreach(companion_list IN LISTS companion_lists)
  get_filename_component(folder ${companion_list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()

add_library(cadkl_objects OBJECT ${library_sources})
target_include_directories(cadkl_objects PUBLIC include src)
target_compile_definitions(cadkl_objects PUBLIC CADKL_VERSION="${PROJECT_VERSION}")
target_link_libraries(cadkl_objects PUBLIC cadkl_dependencies)
# A seed gives the same noise on every processor.
set_source_files_properties(src/generator/noise.c PROPERTIES COMPILE_OPTIONS -ffp-contract=off)
foreach(page report/head report/field_page fit/fit_page)
  get_filename_component(name ${page} NAME)
  cadkl_embed(cadkl_objects ${name} ${PROJECT_SOURCE_DIR}/src/export/${page}.html)
endforeach()

# For unit tests and companions, which reach past the public headers.
add_library(cadkl_internal STATIC)
target_link_libraries(cadkl_internal PUBLIC cadkl_objects ${CADKL_INTERNAL_BLAS})

add_library(cadkl_library SHARED)
add_library(cadkl::cadkl ALIAS cadkl_library)
target_link_libraries(cadkl_library PRIVATE cadkl_objects ${CADKL_LIBRARY_BLAS})
target_include_directories(cadkl_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_options(cadkl_library PRIVATE
  -Wl,--version-script=${PROJECT_SOURCE_DIR}/tools/cmake/exports.map LINKER:-Bsymbolic
  $<$<BOOL:${CADKL_HAS_LLD}>:-fuse-ld=lld>)
set_target_properties(cadkl_library PROPERTIES
  OUTPUT_NAME cadkl EXPORT_NAME cadkl LINKER_LANGUAGE C
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
add_dependencies(cadkl_library cadkl_companions)

# The program sees the public headers and its own folder, nothing else.
list(FILTER program_sources EXCLUDE REGEX /main\\.c$)
add_library(cadkl_commands OBJECT ${program_sources})
target_link_libraries(cadkl_commands PUBLIC cadkl::cadkl PkgConfig::CADKL_CJSON m)
add_executable(cadkl src/cli/main.c)
target_link_libraries(cadkl PRIVATE cadkl_commands)

include(tools/cmake/Install.cmake)

include(CMakeDependentOption)
cmake_dependent_option(CADKL_TESTS "Build the unit tests" ON "PROJECT_IS_TOP_LEVEL;CADKL_CMOCKA_FOUND" OFF)
if(CADKL_TESTS)
  include(tools/cmake/Tests.cmake)
endif()

if(PROJECT_IS_TOP_LEVEL)
  add_executable(cadkl-rates EXCLUDE_FROM_ALL tools/benchmarks/rates.c)
  target_link_libraries(cadkl-rates PRIVATE cadkl_internal)
  add_dependencies(cadkl-rates cadkl)
endif()
