/* What signals do to the program. A handler neither communicates nor waits for the numerical code, which may be minutes into one
 * product: it writes the bytes that were last left with it, and exits. Nothing here is collective. */
#ifndef FC_BASE_STOP_H
#define FC_BASE_STOP_H

#include "base/context.h"

/* From malloc. */
typedef struct {
    size_t size;
    char bytes[];
} fc_image;

/* SIGINT, SIGTERM and SIGHUP remove the process's unfinished file, and then take their course. */
void fc_watch_signals(const fc_process *process);

/* Has SIGTERM and SIGUSR1 wait for fc_stop_with_checkpoint.  */
void fc_stop_defer(void);

/* `own` is this rank's file, and `whole` the one to name to the user. */
void fc_stop_prepare(const char *own, const char *whole);

/* Those two end the program with FC_INTERRUPTED, as does the end of so many seconds unless that is NaN. */
void fc_stop_with_checkpoint(double seconds);

/* For a command that turns out to have no checkpoint: they take their course. */
void fc_stop_allow(void);

/* The work is done: those signals are ignored from here on. */
void fc_stop_no_more(void);

/* Takes over what a stop is to write, which may be NULL. With `now` it is also written at once; returns the errno of that, or 0. */
int fc_stop_leave(fc_image *image, bool now);

#endif
