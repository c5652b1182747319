/* Messages to the user. Only the first rank of a context prints, and only if the context is not quiet. Each
 * call prints one line and adds the newline itself. Nothing here is collective. */
#ifndef FC_BASE_LOG_H
#define FC_BASE_LOG_H

#include "base/context.h"

/* Prints a line of the summary on standard output, and keeps it in process->summary. The summary must be the
 * same on every run, so it has no timings. */
void fc_say(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Calls fc_say for each line of a text. Every line must end with a newline. */
void fc_say_lines(const fc_context *ctx, const char *lines);

/* Prints a remark on standard error. */
void fc_note(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Prints a warning on standard error, and keeps it in process->warnings. */
void fc_warn(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

/* Prints a remark, unless the last of its kind was less than two seconds ago. So a loop may call it freely. */
void fc_progress(const fc_context *ctx, const char *format, ...) FC_PRINTF(2, 3);

#endif
