"""The weights of a blend's members."""

from typing import Iterator

from .. import page
from ..reading import labels
from .view import View


def figures(view: View) -> Iterator[page.Html]:
    if not view.has("parameters/weights"):
        return
    group = view.group["parameters"]
    rows = (
        [product, *map(page.percent, weights), spread]
        for product, weights, spread in zip(labels(group["product"]), group["weights"][:], group["spread"][:])
    )
    yield page.table("Weights of the members", ["product", *labels(group["member"]), "spread"], rows)
    yield page.note(
        "Each product mixes the members in these shares; the spread scales the width of its intervals."
    )
