#include "base/machine.h"

#include <limits.h>
#include <math.h>
#include <omp.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

static const double KILOBYTE = 1024.0;
/* OpenBLAS maps one such buffer for a single thread, else up to two for each, and retries for ever where a
 * cap on the address space leaves no room. It touches little of them, so no other limit cares. */
static const double BLAS_BUFFER = 128.0 * 1024.0 * 1024.0;

/* The number that follows `key` at the start of a line, or `fallback`. */
static double read_figure(const char *path, const char *key, double fallback)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return fallback;
    double figure = fallback;
    char line[256];
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0)
            continue;
        char *end = NULL;
        const double value = strtod(line + strlen(key), &end);
        if (end != line + strlen(key))
            figure = value;
        break;
    }
    (void)fclose(file);
    return figure;
}

double machine_memory_held(void)
{
    return KILOBYTE * read_figure("/proc/self/status", "VmRSS:", 0.0);
}

static double address_space_limit(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? (double)limit.rlim_cur
                                                                                : INFINITY;
}

int machine_thread_limit(void)
{
    return (int)fmin(fmax(address_space_limit() / (8.0 * BLAS_BUFFER), 1.0), INT_MAX);
}

double machine_memory_available(void)
{
    double available = KILOBYTE * read_figure("/proc/meminfo", "MemAvailable:", INFINITY);
    const double group = fmin(read_figure("/sys/fs/cgroup/memory.max", "", INFINITY),
                              read_figure("/sys/fs/cgroup/memory/memory.limit_in_bytes", "", INFINITY));
    if (isfinite(group))
        available = fmin(available, group - machine_memory_held());
    const double limit = address_space_limit();
    if (isfinite(limit)) {
        const int threads = omp_get_max_threads();
        const double reserved = BLAS_BUFFER * (threads > 1 ? 2.0 * threads : 1.0);
        available =
            fmin(available,
                 fmax(limit - reserved - KILOBYTE * read_figure("/proc/self/status", "VmSize:", 0.0), 0.0));
    }
    return available;
}

static simd_level detect_simd(void)
{
    simd_level best = SIMD_PLAIN;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        best =
            __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") ? SIMD_AVX512 : SIMD_AVX2;
#endif
    const char *wish = getenv("CADKL_SIMD");
    if (wish && strcmp(wish, "plain") == 0)
        return SIMD_PLAIN;
    if (wish && strcmp(wish, "avx2") == 0 && best > SIMD_AVX2)
        return SIMD_AVX2;
    return best;
}

simd_level machine_simd(void)
{
    static atomic_int known = -1;
    int level = atomic_load_explicit(&known, memory_order_relaxed);
    if (level < 0) {
        level = (int)detect_simd();
        atomic_store_explicit(&known, level, memory_order_relaxed);
    }
    return (simd_level)level;
}

double machine_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
