#include "targets.h"

#include "arguments.h"

#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

bool has_one_ending_of(const char *path, const char *endings)
{
    const char *dot = strrchr(path, '.');
    for (const char *ending = endings; dot && *ending; ending += *ending == '|') {
        const size_t length = strcspn(ending, "|");
        if (length == strlen(dot) && strncasecmp(dot, ending, length) == 0)
            return true;
        ending += length;
    }
    return false;
}

static cadkl_status spare_input(invocation *call, const char *path, const struct stat *target,
                                const char *input)
{
    struct stat source;
    if (input && stat(input, &source) == 0 && source.st_dev == target->st_dev &&
        source.st_ino == target->st_ino)
        return WRONG_USAGE(call, "writing %s would overwrite the input %s; choose another name", path, input);
    return CADKL_OK;
}

static cadkl_status check_existing(invocation *call, const char *path, const struct stat *target,
                                   const char *const *input_options)
{
    for (int i = 0; call->operands[i]; i++)
        TRY(spare_input(call, path, target, call->operands[i]));
    for (; input_options && *input_options; input_options++)
        TRY(spare_input(call, path, target, option_text(call, *input_options)));
    if (!S_ISREG(target->st_mode))
        return CALL_FAIL(call, CADKL_ERR_IO, "cannot write %s: it is %s; choose another name", path,
                         S_ISDIR(target->st_mode) ? "a folder" : "no regular file");
    if (access(path, W_OK) != 0)
        return CALL_FAIL(call, CADKL_ERR_IO, "cannot write %s: %s; choose another name", path,
                         strerror(errno));
    return CADKL_OK;
}

static cadkl_status check_place(invocation *call, const char *path, const char *const *input_options)
{
    struct stat target;
    if (stat(path, &target) == 0)
        TRY(check_existing(call, path, &target, input_options));
    else if (errno != ENOENT && errno != EACCES)
        return CALL_FAIL(call, CADKL_ERR_IO, "cannot write %s: %s", path, strerror(errno));
    char copy[PATH_MAX];
    (void)snprintf(copy, sizeof copy, "%s", path);
    const char *folder = dirname(copy);
    if (access(folder, W_OK | X_OK) == 0)
        return CADKL_OK;
    if (errno == ENOENT)
        return CALL_FAIL(call, CADKL_ERR_IO, "cannot write %s: there is no folder %s; create it first", path,
                         folder);
    return CALL_FAIL(call, CADKL_ERR_IO, "cannot write %s: %s; choose a folder that you may write to", path,
                     strerror(errno));
}

cadkl_status targets_check(invocation *call, const char *name, const char *endings,
                           const char *const *input_options)
{
    for (size_t i = 0; option_text_at(call, name, i); i++) {
        const char *path = option_text_at(call, name, i);
        if (!has_one_ending_of(path, endings))
            return WRONG_USAGE(call, "cannot tell which format to write to %s; end its name with %s", path,
                               endings);
        TRY(check_place(call, path, input_options));
    }
    return CADKL_OK;
}
