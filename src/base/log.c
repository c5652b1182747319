#include "base/log.h"
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

static const double PROGRESS_INTERVAL = 2.0;

double fc_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static void speak(const fc_context *ctx, FILE *stream, const char *prefix, const char *format,
                  va_list arguments)
{
    if (ctx->rank != 0 || ctx->quiet)
        return;
    char line[FC_MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    fprintf(stream, "%s%s\n", prefix, line);
    fflush(stream);
}

void fc_say(const fc_context *ctx, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    speak(ctx, stdout, "", format, arguments);
    va_end(arguments);
}

void fc_note(const fc_context *ctx, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    speak(ctx, stderr, "fieldcast: ", format, arguments);
    va_end(arguments);
}

void fc_warn(const fc_context *ctx, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    speak(ctx, stderr, "fieldcast: warning: ", format, arguments);
    va_end(arguments);
}

void fc_progress(const fc_context *ctx, const char *format, ...)
{
    if (ctx->quiet || fc_clock() - ctx->process->last_progress < PROGRESS_INTERVAL)
        return;
    ctx->process->last_progress = fc_clock();
    va_list arguments;
    va_start(arguments, format);
    speak(ctx, stderr, "fieldcast: ", format, arguments);
    va_end(arguments);
}
