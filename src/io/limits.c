#include "io/limits.h"

fc_status fc_within_limit(const fc_context *ctx, const char *path, double count, double most,
                          const char *things)
{
    if (count <= most)
        return FC_OK;
    return FC_FAIL(ctx, FC_BAD_INPUT, "%s: has %.0f %s, and the limit is %.0f", path, count, things, most);
}

fc_status fc_within_memory(const fc_context *ctx, const char *path, double count, double size,
                           const char *things)
{
    const double available = ctx->process->memory; /* unknown without MPI */
    if (available == 0 || count * size <= available)
        return FC_OK;
    return FC_FAIL(
        ctx, FC_BAD_INPUT,
        "%s: is too large for the memory at hand: %.0f %s need about %.3g GB on a rank, which has %.3g GB. "
        "Use more memory, or fewer sites or times",
        path, count, things, count * size / 1e9, available / 1e9);
}
