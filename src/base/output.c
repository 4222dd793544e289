#include "base/output.h"

#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_ATTEMPTS = 100, NEW_FILE_MODE = 0666, PERMISSION_BITS = 0777 };

cadkl_status output_fail(const char *path, int code, cadkl_error *err)
{
    const char *way_out = "";
    if (code == ENOENT)
        way_out = "; create its folder first";
    else if (code == ENOSPC || code == EDQUOT)
        way_out = "; free some space, or write elsewhere";
    else if (code == EACCES || code == EROFS || code == EPERM)
        way_out = "; choose a place that you may write to";
    return FAIL(err, CADKL_ERR_IO, "cannot write %s: %s%s", path, strerror(code), way_out);
}

/* Writes the target's folder, with its slash, and `name`. */
static bool path_beside(const char *target, const char *name, char path[PATH_MAX])
{
    const char *slash = strrchr(target, '/');
    const int folder = slash ? (int)(slash - target) + 1 : 0;
    if (snprintf(path, PATH_MAX, "%.*s%s", folder, target, name) < PATH_MAX)
        return true;
    errno = ENAMETOOLONG;
    return false;
}

static bool next_hidden_name(const char *target, char path[PATH_MAX])
{
    static atomic_uint serial;
    char name[64];
    (void)snprintf(name, sizeof name, ".cadkl-%ld-%u.tmp", (long)getpid(), atomic_fetch_add(&serial, 1));
    return path_beside(target, name, path);
}

static int create_named(output *out)
{
    out->named = true;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && next_hidden_name(out->target, out->file_name);
         attempt++) {
        const int descriptor = open(out->file_name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, NEW_FILE_MODE);
        if (descriptor >= 0 || errno != EEXIST)
            return descriptor;
    }
    return -1;
}

static int create_nameless(output *out)
{
    char folder[PATH_MAX];
    if (!path_beside(out->target, ".", folder))
        return -1;
    const int descriptor = open(folder, O_RDWR | O_TMPFILE | O_CLOEXEC, NEW_FILE_MODE);
    if (descriptor < 0)
        return create_named(out);
    (void)snprintf(out->file_name, sizeof out->file_name, "/proc/self/fd/%d", descriptor);
    if (access(out->file_name, W_OK) == 0)
        return descriptor;
    (void)close(descriptor); /* without /proc, the file could never get a name */
    return create_named(out);
}

static cadkl_status choose_target(output *out, const char *path, cadkl_error *err)
{
    struct stat existing;
    if (stat(path, &existing) != 0) {
        if (errno != ENOENT)
            return output_fail(path, errno, err);
        (void)snprintf(out->target, sizeof out->target, "%s", path);
        return CADKL_OK;
    }
    if (!S_ISREG(existing.st_mode))
        return FAIL(err, CADKL_ERR_IO, "cannot write %s: it is %s; choose another name", path,
                    S_ISDIR(existing.st_mode) ? "a folder" : "no regular file");
    if (access(path, W_OK) != 0 || !realpath(path, out->target))
        return output_fail(path, errno, err);
    return CADKL_OK;
}

static cadkl_status open_with(output *out, const char *path, int (*create)(output *), cadkl_error *err)
{
    *out = (output){.path = path};
    PROPAGATE(choose_target(out, path, err));
    const int descriptor = create(out);
    if (descriptor < 0)
        return output_fail(path, errno, err);
    out->stream = fdopen(descriptor, "w+b");
    if (out->stream)
        return CADKL_OK;
    (void)close(descriptor);
    if (out->named)
        (void)unlink(out->file_name);
    return FAIL_MEMORY(err);
}

cadkl_status output_open(output *out, const char *path, cadkl_error *err)
{
    return open_with(out, path, create_nameless, err);
}

cadkl_status output_open_named(output *out, const char *path, cadkl_error *err)
{
    return open_with(out, path, create_named, err);
}

/* A link cannot replace a file, so a nameless file passes through a hidden name. */
static bool give_name(output *out)
{
    char hidden[PATH_MAX];
    for (int attempt = 0; attempt < NAME_ATTEMPTS && next_hidden_name(out->target, hidden); attempt++) {
        if (linkat(AT_FDCWD, out->file_name, AT_FDCWD, hidden, AT_SYMLINK_FOLLOW) == 0) {
            memcpy(out->file_name, hidden, sizeof hidden);
            out->named = true;
            return true;
        }
        if (errno != EEXIST)
            break;
    }
    return false;
}

/* Returns 0 or an errno value. */
static int publish(output *out)
{
    const int descriptor = fileno(out->stream);
    if (fflush(out->stream) != 0)
        return errno;
    /* The cause of an earlier failure is gone by now; one more byte nearly always meets it again. */
    if (ferror(out->stream))
        return write(descriptor, "", 1) < 0 ? errno : EIO;
    if (fsync(descriptor) != 0 && errno != EINVAL)
        return errno;
    struct stat earlier;
    if (stat(out->target, &earlier) == 0)
        (void)fchmod(descriptor, earlier.st_mode & PERMISSION_BITS);
    if ((!out->named && !give_name(out)) || rename(out->file_name, out->target) != 0)
        return errno;
    return 0;
}

cadkl_status output_close(output *out, cadkl_status status, cadkl_error *err)
{
    if (!out->stream)
        return status;
    const int code = status == CADKL_OK ? publish(out) : 0;
    if (code)
        status = output_fail(out->path, code, err);
    (void)fclose(out->stream);
    out->stream = NULL;
    if (status != CADKL_OK && out->named)
        (void)unlink(out->file_name);
    return status;
}

cadkl_status output_protect_input(const char *path, const char *input, cadkl_error *err)
{
    struct stat written;
    struct stat source;
    if (input && stat(path, &written) == 0 && stat(input, &source) == 0 && written.st_dev == source.st_dev &&
        written.st_ino == source.st_ino)
        return FAIL(err, CADKL_ERR_ARGUMENT, "writing %s would overwrite the input %s; choose another name",
                    path, input);
    return CADKL_OK;
}

bool path_has_ending(const char *path, const char *ending)
{
    const size_t length = strlen(path);
    const size_t tail = strlen(ending);
    return length >= tail && strcasecmp(path + length - tail, ending) == 0;
}
