# Compiler and linker settings. They hold for this folder and those below, never for a project that embeds ours.

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
elseif(NOT CMAKE_BUILD_TYPE)
  add_compile_options(-O3 -DNDEBUG) # unoptimised, a solve takes many times as long
endif()

find_program(CADKL_CCACHE ccache)
if(PROJECT_IS_TOP_LEVEL AND CADKL_CCACHE AND NOT CMAKE_C_COMPILER_LAUNCHER)
  # It fails for a user who has no folder for its cache.
  file(WRITE ${PROJECT_BINARY_DIR}/CMakeFiles/probe.c "int probe;\n")
  execute_process(COMMAND ${CADKL_CCACHE} ${CMAKE_C_COMPILER} -c probe.c
    WORKING_DIRECTORY ${PROJECT_BINARY_DIR}/CMakeFiles RESULT_VARIABLE ccache_status ERROR_QUIET)
endif()
if(ccache_status EQUAL 0)
  # With relative paths, other checkouts and build folders share the results.
  set(CMAKE_C_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CADKL_CCACHE})
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_C_COMPILER_LAUNCHER})
endif()

set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

add_compile_options(-Wall -Wextra -fno-math-errno -ffunction-sections -fdata-sections)
add_compile_definitions(_GNU_SOURCE)
add_link_options(LINKER:--as-needed LINKER:--gc-sections)

# It links the library in a tenth of the time.
include(CheckLinkerFlag)
check_linker_flag(C -fuse-ld=lld CADKL_HAS_LLD)

if(CADKL_WERROR)
  add_compile_options(-Werror)
endif()
if(CADKL_SANITIZE OR CADKL_FUZZ)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g1)
  # The C++ wrappers take long to optimise, and spend their time in libraries anyway.
  add_compile_options($<IF:$<COMPILE_LANGUAGE:C>,-O1,-O0>)
  # Else the sums of these kernels stay in memory, and each access to them is checked.
  file(GLOB dense_kernels src/base/dense_*.c)
  set_source_files_properties(${dense_kernels} PROPERTIES COMPILE_OPTIONS -O3)
  add_link_options(-fsanitize=address,undefined)
else()
  add_link_options(LINKER:--no-undefined)
endif()
if(CADKL_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
