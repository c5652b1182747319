/* Status codes, index types, and the macro through which every call that can fail is checked.
 *
 * Bad input and failures of the machine are returned as a status, with a message (FC_FAIL in context.h). What
 * only a fault of the program can break is checked with `assert`. Assertions are on unless the build defines
 * NDEBUG, so none stands in an innermost loop. */
#ifndef FC_BASE_STATUS_H
#define FC_BASE_STATUS_H

#include <assert.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FC_VERSION "0.1.0"
#define FC_PI 3.14159265358979323846
#define FC_LOG_2PI 1.83787706640934548356
#define FC_COUNT(array) ((fc_index)(sizeof(array) / sizeof((array)[0])))
#define FC_PRINTF(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

typedef int64_t fc_index; /* a global index, or a size */
typedef int32_t fc_local; /* an index into one rank's share, as MPI and ScaLAPACK take it */

/* A status is also the exit status of the program. */
typedef enum {
    FC_OK = 0,
    FC_FAILED = 1,     /* failure while running */
    FC_BAD_INPUT = 2,  /* bad usage or input */
    FC_INTERRUPTED = 3 /* with a checkpoint; only base/stop.h ends the program so */
} fc_status;

/* Makes a call, and returns its status from the calling function if it failed. Nothing needs cleaning up first,
 * because pools (memory.h) release what the function held. */
#define FC_TRY(call)                                                                                           \
    do {                                                                                                       \
        const fc_status fc_tried = (call);                                                                     \
        if (fc_tried != FC_OK)                                                                                 \
            return fc_tried;                                                                                   \
    } while (0)

static inline fc_index fc_min(fc_index a, fc_index b)
{
    return a < b ? a : b;
}

static inline fc_index fc_max(fc_index a, fc_index b)
{
    return a > b ? a : b;
}

#endif
