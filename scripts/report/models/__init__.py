"""Each model's own figures. A new model is a file here and a line in the table."""

import itertools
from typing import Callable, Iterable, Iterator

from ..page import Html
from ..reading import attribute
from . import als, blend, kkf, multiscale, parameters, starx, stkf, tfn, tiles
from .view import View

MODELS: dict[str, tuple[str, list[Callable[[View], Iterator[Html]]]]] = {
    "multiscale": ("Multiscale model", [multiscale.figures]),
    "kkf": ("Kriged Kalman filter", [kkf.figures]),
    "starx": ("Space-time autoregression", [starx.figures]),
    "stkf": ("Space-time kriging", [stkf.figures]),
    "kriging": ("Kriging", [stkf.figures]),
    "als": ("Adaptive least squares", [als.figures]),
    "dlm": ("Two-level system", [kkf.figures]),
    "tfn": ("Wells", [tfn.figures]),
    "blend": ("Blend of models", [blend.figures]),
    "wellfield": ("Well field", []),
    "compare": ("Comparison of methods", []),
}


def title(model: str) -> str:
    return MODELS[model][0] if model in MODELS else model


def sections(view: View, prefix: str = "") -> Iterator[tuple[str, Iterable[Html]]]:
    """One for the model, and one for each of its members."""
    model = attribute(view.group, "model")
    parts = [*MODELS.get(model, ("", []))[1], parameters.tables]
    if tiles.are_in(view.group):  # only multiscale's figures know of tiles
        parts = [tiles.figures, *(parts[:-1] if model == "multiscale" else [])]
    yield prefix + title(model), itertools.chain.from_iterable(part(view) for part in parts)
    for name, member in view.group.get("members", {}).items():
        yield from sections(
            view._replace(group=member), "" if name == attribute(member, "model") else f"{name}: "
        )
