/* A calendar in a result, stored so that an update can continue it. */
#include "readers/cf_time.h"
#include "readers/times.h"

enum { STEP, MONTHLY, MONTH_END, FIRST_DAY, DAYS, SLOTS, LEAPLESS, ATTRIBUTES };
static const char *const ATTRIBUTE_NAMES[ATTRIBUTES] = {
    "step", "monthly", "month_end", "season_first_day", "season_days", "season_steps", "leapless"};

void fc_calendar_save(const fc_calendar *calendar, fc_output *out, fc_pool *pool, const char *path,
                      fc_range span)
{
    const fc_season *s = &calendar->season;
    const fc_index attributes[ATTRIBUTES] = {
        calendar->step, calendar->monthly, calendar->month_end, s->first_day, s->days, s->slots, s->leapless};
    fc_calendar_write(calendar, out, pool, path, NULL, span, NULL);
    for (int k = 0; k < ATTRIBUTES; k++)
        fc_output_count(out, path, ATTRIBUTE_NAMES[k], attributes[k]);
}

fc_status fc_calendar_load(const fc_input *in, const char *path, fc_calendar *calendar)
{
    fc_index attributes[ATTRIBUTES];
    fc_stamp *stamps;
    for (int k = 0; k < ATTRIBUTES; k++) {
        const double value = fc_input_real(in, path, ATTRIBUTE_NAMES[k]);
        if (!(value >= (k == STEP) && value <= 1e15))
            return FC_FAIL(in->pool->ctx, FC_BAD_INPUT, "%s: the %s of %s is missing or not valid", in->path,
                           ATTRIBUTE_NAMES[k], path);
        attributes[k] = (fc_index)value;
    }
    *calendar = (fc_calendar){
        .step = attributes[STEP],
        .monthly = attributes[MONTHLY],
        .month_end = attributes[MONTH_END],
        .season = {attributes[FIRST_DAY], attributes[DAYS], attributes[SLOTS], attributes[LEAPLESS]},
        .continues = true};
    FC_TRY(fc_read_stamps(in, path, &calendar->dated, &calendar->count, &stamps));
    calendar->stamps = stamps;
    return FC_OK;
}
