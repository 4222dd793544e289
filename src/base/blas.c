/* What OpenBLAS needs put right when the library is loaded. Nothing here is called by name. */
#include "base/machine.h"

#include <cblas.h>
#include <stdlib.h>
#include <string.h>

#ifdef CADKL_OWN_OPENBLAS

/* At load, OpenBLAS would map a buffer for every core, before any thread limit can be set. The linker sends
 * that call here, and OpenBLAS makes up for it when it first runs on several threads. */
int __wrap_blas_thread_init(void) // NOLINT(bugprone-reserved-identifier): the linker's convention
{
    return 0;
}

#ifdef __x86_64__
void gotoblas_dynamic_init(void) __attribute__((weak));
void gotoblas_dynamic_quit(void) __attribute__((weak));

/* On a processor newer than itself, OpenBLAS may fall back to its oldest kernels, which are several times
 * slower. It takes another choice only from the environment. A user's own choice there is left alone. */
__attribute__((constructor)) static void choose_kernels(void)
{
    if (!gotoblas_dynamic_init || !gotoblas_dynamic_quit || getenv("OPENBLAS_CORETYPE"))
        return;
    gotoblas_dynamic_init();
    __builtin_cpu_init();
    if (strcmp(openblas_get_corename(), "Prescott") != 0 || machine_simd() == SIMD_PLAIN)
        return;
    const int wide = machine_simd() == SIMD_AVX512 && __builtin_cpu_supports("avx512vl") &&
                     __builtin_cpu_supports("avx512bw");
    if (setenv("OPENBLAS_CORETYPE", wide ? "SkylakeX" : "Haswell", 0) != 0)
        return;
    gotoblas_dynamic_quit();
    gotoblas_dynamic_init();
    (void)unsetenv("OPENBLAS_CORETYPE");
}
#endif

#else

/* A build with threads of its own would start them inside each of ours. */
__attribute__((constructor)) static void avoid_nested_threads(void)
{
    if (openblas_get_parallel() == OPENBLAS_THREAD)
        openblas_set_num_threads(1);
}

#endif
