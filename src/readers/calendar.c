/* A calendar in a result, stored so that an update can continue it. */
#include "readers/cf_time.h"
#include "readers/times.h"

enum { STEP, MONTHLY, MONTH_END, FIRST_DAY, DAYS, SLOTS, LEAPLESS, TRAITS };
static const char *const TRAIT_NAMES[TRAITS] = {"step",        "monthly",      "month_end", "season_first_day",
                                                "season_days", "season_steps", "leapless"};

void fc_calendar_save(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                      fc_range span)
{
    const fc_season *s = &calendar->season;
    const fc_index traits[TRAITS] = {calendar->step, calendar->monthly, calendar->month_end, s->first_day,
                                     s->days,        s->slots,          s->leapless};
    fc_calendar_write(calendar, out, pool, path, NULL, span, NULL);
    for (int k = 0; k < TRAITS; k++)
        fc_output_count(out, path, TRAIT_NAMES[k], traits[k]);
}

fc_status fc_calendar_load(const fc_input *in, const char *path, fc_calendar *calendar)
{
    fc_index traits[TRAITS];
    fc_stamp *stamps;
    for (int k = 0; k < TRAITS; k++) {
        const double value = fc_input_real(in, path, TRAIT_NAMES[k]);
        if (!(value >= (k == STEP) && value <= 1e15))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: the %s of %s is missing or not valid", in->path,
                           TRAIT_NAMES[k], path);
        traits[k] = (fc_index)value;
    }
    *calendar = (fc_calendar){.step = traits[STEP],
                              traits[MONTHLY],
                              traits[MONTH_END],
                              {traits[FIRST_DAY], traits[DAYS], traits[SLOTS], traits[LEAPLESS]},
                              true};
    FC_TRY(fc_read_stamps(in, path, &calendar->dated, &calendar->count, &stamps));
    calendar->stamps = stamps;
    return FC_OK;
}
