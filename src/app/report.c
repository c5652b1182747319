/* fieldcast report: finds the script that draws the page and a Python that can run it, and hands the process
 * over. */
#include "app/commands.h"
#include "io/input.h"
#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static fc_status find_script(fc_pool *pool, const char **script)
{
    /* Relative to the program: the link that the Makefile makes, and the folder of an installation. */
    const char *const folders[] = {"scripts", "../share/fieldcast"};
    char home[FC_PATH_SIZE] = {0};
    char *slash = NULL;
    if (readlink("/proc/self/exe", home, sizeof home - 1) > 0)
        slash = strrchr(home, '/');
    if (!slash)
        return FC_FAIL(pool->ctx, FC_BAD_INPUT,
                       "cannot tell where this program lies; run scripts/write_report.py instead");
    *slash = '\0';
    for (fc_index i = 0; i < FC_COUNT(folders); i++) {
        *script = fc_format(pool, "%s/%s/write_report.py", home, folders[i]);
        if (access(*script, R_OK) == 0)
            return FC_OK;
    }
    return FC_FAIL(pool->ctx, FC_BAD_INPUT, "the report's scripts are neither in %s/%s nor in %s/%s", home,
                   folders[0], home, folders[1]);
}

/* Whether an interpreter can import what the report needs. Like the script, it does not look in the working
 * folder. */
static bool has_modules(const char *python)
{
    const char *const words[] = {
        python, "-c", "import sys; sys.path = list(filter(None, sys.path)); import h5py, matplotlib, numpy",
        NULL};
    posix_spawn_file_actions_t silence;
    posix_spawn_file_actions_init(&silence);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        posix_spawn_file_actions_addopen(&silence, stream, "/dev/null", O_RDWR, 0);
    pid_t child;
    int status = -1;
    if (posix_spawnp(&child, python, &silence, NULL, (char *const *)words, environ) == 0)
        waitpid(child, &status, 0);
    posix_spawn_file_actions_destroy(&silence);
    return status == 0;
}

static fc_status find_python(const fc_context *ctx, const char **python)
{
    const char *const candidates[] = {getenv("PYTHON"), "/usr/bin/python3", "python3"};
    for (fc_index i = 0; i < FC_COUNT(candidates); i++) {
        *python = candidates[i];
        if (*python && has_modules(*python))
            return FC_OK;
    }
    return FC_FAIL(
        ctx, FC_BAD_INPUT,
        "the report needs Python 3 with numpy, h5py and matplotlib. Install them, or set PYTHON to an "
        "interpreter that has them");
}

fc_status fc_command_report(fc_pool *pool, const fc_arguments *arguments)
{
    const char *script, *python;
    FC_TRY(find_script(pool, &script));
    FC_TRY(find_python(pool->ctx, &python));

    const char **words = FC_NEW(pool, const char *, arguments->assignment_count + 8), **next = words;
    *next++ = python;
    *next++ = "-B";
    *next++ = script;
    if (arguments->output)
        *next++ = fc_format(pool, "--output=%s", arguments->output);
    if (arguments->time)
        *next++ = fc_format(pool, "--time=%s", arguments->time);
    for (fc_index i = 0; i < arguments->assignment_count; i++)
        *next++ = fc_format(pool, "--station=%s", arguments->assignments[i]);
    *next++ = "--";
    *next = arguments->operands[0];
    execvp(python, (char *const *)words);
    return FC_FAIL(pool->ctx, FC_BAD_INPUT, "cannot run %s: %s", python, strerror(errno));
}
