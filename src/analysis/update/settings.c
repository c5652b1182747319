#include "analysis/update/settings.h"
#include "base/names.h"

fc_readings_settings fc_readings_settings_read(const fc_params *params)
{
    return (fc_readings_settings){.file = fc_params_text(params, "data.file"),
                                  .units = fc_params_text(params, "data.units"),
                                  .keep_sites = fc_params_text(params, "data.keep_sites"),
                                  .drop_sites = fc_params_text(params, "data.drop_sites"),
                                  .by_rows = fc_word_index("rows", fc_params_text(params, "data.step")) == 0,
                                  .offsets_changed = fc_params_changed(params, "data.offsets"),
                                  .window = fc_params_integer(params, "update.window")};
}
