# A user's project. It takes cadkl from the git repository CADKL_URL if that is set, else from an installation.
cmake_minimum_required(VERSION 3.22)
project(consumer C)

if(CADKL_URL)
  include(FetchContent)
  FetchContent_Declare(cadkl GIT_REPOSITORY ${CADKL_URL} GIT_TAG main)
  FetchContent_MakeAvailable(cadkl)
else()
  find_package(cadkl 1.0 REQUIRED)
endif()

add_executable(consumer main.c)
target_link_libraries(consumer PRIVATE cadkl::cadkl)
