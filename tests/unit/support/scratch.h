/* A temporary folder for one test, as a cmocka fixture. The test runs inside it. */
#ifndef CADKL_TESTS_SCRATCH_H
#define CADKL_TESTS_SCRATCH_H

#include <stddef.h>

int scratch_enter(void **state);
int scratch_leave(void **state);
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_enter, scratch_leave)

/* Files in the folder, hidden ones too. */
size_t scratch_file_count(void);

#endif
