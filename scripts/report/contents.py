"""The parts of the page, in their order."""

import os
from typing import Iterable, Optional, Sequence

from . import comparison, drawing, maps, models, network, page, scores, selection, series, summary
from .models.view import View
from .reading import Refusal, Result, attribute, decoded
from .survey import Survey


def compose(result: Result, stations: Sequence[str] = (), time: Optional[str] = None) -> str:
    with drawing.style():
        picks = selection.named(result, stations)
        mapped = list(maps.section(result, time))  # early, since it may refuse the time
        if time and not mapped and result.find_time(result.times, time) is None:
            raise Refusal(f"{result.file.filename}: has no time {time}")
        survey = Survey(result)
        picks = picks or selection.chosen(result, survey)
        sections: list[tuple[str, Iterable[page.Html]]] = [
            ("Summary", summary.section(result, survey)),
            ("Stations", network.section(result, survey, picks)),
            ("Series", series.section(result, picks)),
            ("Maps", mapped),
            ("Scores", scores.section(result)),
            ("Comparison", comparison.section(result)),
        ]
        sections += models.sections(View(result, result.file, list(picks), time))
        sections.append(("Settings", summary.provenance(result)))
        kind = models.title(result.model) if result.model else "A network of stations"
        subtitle = f"{kind} · Fieldcast {attribute(result.file, 'fieldcast_version')}"
        return page.document(decoded(os.path.basename(result.file.filename)), subtitle, sections)
