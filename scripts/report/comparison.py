"""Several methods, scored on the same data."""

from typing import Iterator

import numpy as np

from . import drawing, page
from .reading import Node, Result, labels
from .scores import MEASURES, cell


def bars(result: Result, group: Node, methods: list[str], splits: list[str]) -> page.Html:
    names = [drawing.plain(name, 20) for name in methods]
    margins = drawing.LABELLED._replace(left=drawing.label_room(names, 8))
    figure, axes = drawing.panels(
        len(splits), 2 if len(splits) in (1, 2, 4) else 3, 1 + 0.25 * len(names), margins=margins
    )
    for k, (ax, split) in enumerate(zip(axes, splits)):
        errors = group["rmse"][k]
        best = errors == np.nanmin(errors)
        drawn = ax.barh(
            range(len(methods)), np.nan_to_num(errors), 0.7, color=np.where(best, drawing.BLUE, "#b4c0cb")
        )
        ax.bar_label(drawn, [page.number(error) for error in errors], padding=3, size=8)
        ax.set_yticks(range(len(methods)), names)
        ax.set(
            title=drawing.plain(split),
            xlabel=f"RMSE {drawing.plain(result.units)}",
            ylim=(len(methods) - 0.5, -0.5),
        )
        ax.margins(x=0.3)
    reading = (
        "A panel is a task. The shortest bar, in blue, is the best; a dash means that a method does not apply."
    )
    return drawing.shown(figure, "Errors of each method", reading)


def section(result: Result) -> Iterator[page.Html]:
    if "comparison" not in result.file:
        return
    group = result.file["comparison"]
    methods, splits = labels(group["method"]), labels(group["split"])
    yield bars(result, group, methods, splits)
    values = {measure: group[measure][:] for measure in MEASURES if measure in group}
    rows = [
        [split, methods[m]] + [cell(measure, table[s, m]) for measure, table in values.items()]
        for s, split in enumerate(splits)
        for m in np.argsort(values["rmse"][s])
        if np.isfinite(values["rmse"][s, m])
    ]
    yield page.table(
        "Scores by task, the best first", ["task", "method"] + [MEASURES[m] for m in values], rows, len(rows)
    )
    if "seconds" in group:
        yield page.folded(
            "Time taken", page.table("Time", ["method", "seconds"], zip(methods, group["seconds"][:]))
        )
