/* What the program says. Only the first rank speaks, and not in a quiet context. None of it is collective. */
#ifndef FC_BASE_LOG_H
#define FC_BASE_LOG_H

#include "base/context.h"

/* Seconds on a monotonic clock. */
double fc_clock(void);

/* A line of the summary, on standard output: the same on every run, so no timings. */
void fc_say(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Several, each ended by a newline. */
void fc_say_lines(const fc_context *ctx, const char *lines);

/* Lines on standard error. */
void fc_note(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);
void fc_warn(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* A note that is dropped unless two seconds have passed since the last one. Call it as often as is handy. */
void fc_progress(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

#endif
