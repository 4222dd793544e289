#include "base/companion.h"

#include "base/error.h"

#include <dlfcn.h>
#include <errno.h>
#include <gnu/lib-names.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The shared library, or the program that this code is linked into. */
static bool find_own_file(char path[PATH_MAX])
{
    static const char anchor = 0;
    Dl_info info;
    struct link_map *map = NULL;
    if (!dladdr1(&anchor, &info, (void **)&map, RTLD_DL_LINKMAP) || !map)
        return false;
    if (!map->l_name[0])
        return realpath("/proc/self/exe", path) || realpath(info.dli_fname, path);
    /* The loader's origin is absolute; the name it was given may depend on a working folder long left. */
    char origin[PATH_MAX];
    char loaded[2 * PATH_MAX];
    if (dlinfo(map, RTLD_DI_ORIGIN, origin) != 0)
        return false;
    (void)snprintf(loaded, sizeof loaded, "%s/%s", origin, basename(map->l_name));
    return realpath(loaded, path) != NULL;
}

static cadkl_status locate(const char *name, const char *ending, int rights, char path[PATH_MAX],
                           cadkl_error *err)
{
    if (!find_own_file(path))
        return FAIL(err, CADKL_ERR_IO, "cannot find the folder of the cadkl library; install cadkl again");
    char *file = strrchr(path, '/') + 1;
    const size_t room = PATH_MAX - (size_t)(file - path);
    if ((size_t)snprintf(file, room, "cadkl-" CADKL_VERSION "/%s%s", name, ending) >= room)
        return FAIL(err, CADKL_ERR_IO, "the path of the cadkl library is too long; install it elsewhere");
    if (access(path, rights) != 0)
        return FAIL(err, CADKL_ERR_IO, "cannot use %s, a part of cadkl: %s; build or install cadkl again",
                    path, strerror(errno));
    return CADKL_OK;
}

cadkl_status companion_program(const char *name, char path[PATH_MAX], cadkl_error *err)
{
    return locate(name, "", X_OK, path, err);
}

/* Whether the module uses a library of which the host exports another build. A module's file names all the
 * symbols and libraries that it needs. */
static bool host_has_rival(const char *path)
{
    static const char *const MARKS[] = {"H5open", "_ZN15vtkOutputWindow11GetInstanceEv"};
    bool found = false;
    for (size_t k = 0; !found && k < sizeof MARKS / sizeof *MARKS; k++) {
        const void *mark = dlsym(RTLD_DEFAULT, MARKS[k]);
        Dl_info host;
        FILE *file = mark && dladdr(mark, &host) ? fopen(path, "re") : NULL;
        bool uses_mark = false;
        bool uses_hosts = false;
        char *name = NULL;
        for (size_t room = 0; file && getdelim(&name, &room, '\0', file) > 0;) {
            uses_mark |= strcmp(name, MARKS[k]) == 0;
            uses_hosts |= strcmp(name, basename(host.dli_fname)) == 0;
        }
        free(name);
        if (file)
            (void)fclose(file);
        found = uses_mark && !uses_hosts;
    }
    return found;
}

/* A host such as ParaView exports its own VTK and HDF5, of other versions, and the loader would prefer those
 * to a module's. RTLD_DEEPBIND turns that around. But it would also hide the host's allocator, if it has one,
 * as under a sanitizer; and the copies that a program holds of the variables of a library that both share. */
static bool needs_deep_binding(const char *path)
{
    if (!host_has_rival(path))
        return false;
    void *libc = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
    const bool plain = libc && dlsym(libc, "posix_memalign") == dlsym(RTLD_DEFAULT, "posix_memalign");
    if (libc)
        (void)dlclose(libc);
    return plain;
}

cadkl_status companion_symbol(const char *name, const char *symbol, const void **address, cadkl_error *err)
{
    char path[PATH_MAX];
    *address = NULL;
    PROPAGATE(locate(name, ".so", R_OK, path, err));
    /* The loader keeps the one copy. */
    void *module = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (!module)
        module =
            dlopen(path, RTLD_LAZY | RTLD_NODELETE | (needs_deep_binding(path) ? RTLD_DEEPBIND : RTLD_LOCAL));
    if (module)
        *address = dlsym(module, symbol);
    const cadkl_status status =
        *address ? CADKL_OK
                 : FAIL(err, CADKL_ERR_IO, "cannot load a part of cadkl: %s; install cadkl again", dlerror());
    if (module)
        (void)dlclose(module);
    return status;
}

/* Recursive, since a callback may use the library in turn. */
static pthread_mutex_t vtk_turn = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;

void companion_lock_vtk(void)
{
    (void)pthread_mutex_lock(&vtk_turn);
}

void companion_unlock_vtk(void)
{
    (void)pthread_mutex_unlock(&vtk_turn);
}
