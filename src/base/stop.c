#include "base/stop.h"
#include "base/files.h"
#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

/* A launcher kills all ranks soon after one has ended, so the others give the first, which has most to write, these seconds. */
enum { HEAD_START = 2 };

static const int STOPS[] = {SIGTERM, SIGUSR1, SIGALRM};

/* A signal handler can be given nothing. */
static struct {
    const fc_process *process;
    char own[FC_PATH_SIZE], whole[FC_PATH_SIZE];
    char partials[2][FC_PATH_SIZE]; /* of the program and of the handler */
    _Atomic(fc_image *) image;
    atomic_bool stopping;
    volatile sig_atomic_t postponed;
} state;

static void remove_unfinished(void)
{
    unlink(state.process->partial);
    unlink(state.partials[0]);
}

static void die(int number)
{
    remove_unfinished();
    signal(number, SIG_DFL);
    raise(number);
}

static void tell(const char *const *words)
{
    char line[2 * FC_PATH_SIZE], *end = line;
    while (*words)
        end = stpcpy(end, *words++);
    const ssize_t written = write(STDERR_FILENO, line, (size_t)(end - line));
    (void)written; /* there is nobody else to tell */
}

static void stop(int number)
{
    if (atomic_exchange(&state.stopping, true))
        return;
    const fc_image *image = atomic_exchange(&state.image, NULL);
    const char *cause = number == SIGALRM ? "checkpoint.wall_time" : number == SIGTERM ? "SIGTERM" : "SIGUSR1";
    remove_unfinished();
    if (image && fc_file_replace(state.own, state.partials[1], image->bytes, image->size) != 0) {
        tell((const char *[]){"fieldcast: error: stopped by ", cause, ", and ", state.own,
                              " cannot be written. An earlier checkpoint is as it was\n", NULL});
        _exit(FC_FAILED);
    }
    if (state.process->rank == 0)
        tell((const char *[]){"fieldcast: stopped by ", cause, ". Add --restart to go on from ", state.whole,
                              "\n", NULL});
    else
        sleep(HEAD_START);
    _exit(FC_INTERRUPTED);
}

void fc_watch_signals(const fc_process *process)
{
    const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    state.process = process;
    for (fc_index i = 0; i < FC_COUNT(numbers); i++) {
        struct sigaction now;
        if (sigaction(numbers[i], NULL, &now) == 0 && now.sa_handler == SIG_DFL)
            signal(numbers[i], die);
    }
    signal(SIGXFSZ, SIG_IGN); /* the write fails instead, with a message */
}

static void postpone(int number)
{
    state.postponed = number;
}

static void handle(void (*handler)(int))
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART};
    sigfillset(&action.sa_mask);
    for (fc_index i = 0; i < FC_COUNT(STOPS); i++)
        sigaction(STOPS[i], &action, NULL);
    if (state.postponed)
        raise(state.postponed);
}

void fc_stop_defer(void)
{
    handle(postpone);
}

void fc_stop_allow(void)
{
    handle(die);
}

void fc_stop_prepare(const char *own, const char *whole)
{
    snprintf(state.own, FC_PATH_SIZE, "%s", own);
    snprintf(state.whole, FC_PATH_SIZE, "%s", whole);
    for (int k = 0; k < 2; k++)
        snprintf(state.partials[k], FC_PATH_SIZE, "%s" FC_PARTIAL "%d%d", whole, state.process->rank + 1, k);
}

void fc_stop_with_checkpoint(double seconds)
{
    handle(stop);
    if (isnan(seconds))
        return;
    const long long micro = llround(1e6 * fmax(seconds, 1e-3));
    setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {micro / 1000000, micro % 1000000}}, NULL);
}

void fc_stop_no_more(void)
{
    handle(SIG_IGN);
}

/* The handler may take the image while it is being written here, but never frees it. */
int fc_stop_leave(fc_image *image, bool now)
{
    free(atomic_exchange(&state.image, image));
    return now ? fc_file_replace(state.own, state.partials[0], image->bytes, image->size) : 0;
}
