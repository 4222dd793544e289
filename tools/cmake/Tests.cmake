# One program for each tests/unit/test_*.c and tests/fuzz/fuzz_*.c. Those that read CAD files or write .vtu or
# .h5 need the target cadkl_companions built as well.

enable_testing()

file(GLOB support_sources CONFIGURE_DEPENDS tests/unit/support/*.c)
add_library(cadkl_test_support STATIC ${support_sources})
target_include_directories(cadkl_test_support PUBLIC tests/unit)
target_compile_definitions(cadkl_test_support PUBLIC SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(cadkl_test_support PUBLIC cadkl_internal PkgConfig::CADKL_CMOCKA)

file(GLOB unit_tests CONFIGURE_DEPENDS tests/unit/test_*.c)
foreach(source IN LISTS unit_tests)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE cadkl_test_support)
  add_test(NAME ${name} COMMAND ${name})
endforeach()
set_tests_properties(test_remainder PROPERTIES COST 1) # the longest, so it starts first

# Without CADKL_FUZZ, fuzzers are only compiled, so that they keep step with the code.
file(GLOB fuzzers CONFIGURE_DEPENDS tests/fuzz/fuzz_*.c)
foreach(source IN LISTS fuzzers)
  get_filename_component(name ${source} NAME_WE)
  if(CADKL_FUZZ)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${name} OBJECT ${source})
  endif()
  target_link_libraries(${name} PRIVATE cadkl_test_support)
endforeach()
