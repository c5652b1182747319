"""The page's HTML. Every function takes plain text and escapes it; no other file writes markup."""

import base64
import itertools
import pathlib
import re
from html import escape
from typing import Any, Iterable, NewType, Sequence

import numpy as np

Html = NewType("Html", str)
Cell = Any  # text, or a number

MOST_ROWS = 200
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def number(value: float) -> str:
    if not np.isfinite(value):
        return "–"
    if abs(value) < 1e15 and (abs(value) >= 1000 or value == round(value)):
        return f"{value:,.0f}"
    return f"{value:.4g}"


def percent(share: float) -> str:
    return f"{share:.1%}" if np.isfinite(share) else "–"


def tag(name: str, inner: Iterable[Html], **attributes: str) -> Html:
    listed = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{listed}>{''.join(inner)}</{name}>")


def text(name: str, words: str, **attributes: str) -> Html:
    return tag(name, [Html(escape(words))], **attributes)


def note(words: str) -> Html:
    return text("p", words, class_="note")


def folded(title: str, *inner: Html) -> Html:
    return tag("details", [text("summary", title), *inner])


def warning(lines: Sequence[str]) -> Html:
    items = [text("li", line) for line in lines[:MOST_ROWS]]
    if len(lines) > MOST_ROWS:
        items.append(text("li", f"… and {len(lines) - MOST_ROWS:,} more."))
    return tag("div", [text("h3", "Warnings"), tag("ul", items)], class_="warning")


def doubts(lines: Sequence[str]) -> Html:
    items = [text("p", f"{line[:1].upper()}{line[1:]}.") for line in lines]
    return tag("div", [text("h3", "Do not rely on this result"), *items], class_="warning doubtful")


def tiles(facts: Iterable[tuple[str, str]]) -> Html:
    return tag("dl", (tag("div", [text("dt", name), text("dd", value)]) for name, value in facts))


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], count: int = 0) -> Html:
    """Shows the first rows only, and says so if there are `count` in all."""
    shown = [
        [cell if isinstance(cell, str) else number(cell) for cell in row]
        for row in itertools.islice(rows, MOST_ROWS)
    ]
    numeric = [
        k > 0 and all(re.fullmatch(r"[-–+\d.,e%]*", row[k]) for row in shown) for k in range(len(header))
    ]

    def line(kind: str, cells: Sequence[str]) -> Html:
        return tag("tr", (text(kind, c, class_="n") if n else text(kind, c) for c, n in zip(cells, numeric)))

    cut = f" (the first {len(shown)} of {count:,}; fieldcast export gives all)" if count > len(shown) else ""
    parts = [text("caption", title + cut), tag("thead", [line("th", header)])]
    return tag(
        "div", [tag("table", parts + [tag("tbody", (line("td", row) for row in shown))])], class_="table"
    )


def figure(svg: bytes, title: str, reading: str) -> Html:
    source = "data:image/svg+xml;base64," + base64.b64encode(svg).decode()
    image = Html(f'<img alt="{escape(title)}" src="{source}">')
    return tag("figure", [text("h3", title), image, text("figcaption", reading)])


def document(title: str, subtitle: str, sections: Iterable[tuple[str, Iterable[Html]]]) -> str:
    """Sections without contents are left out."""
    links, body = [], []
    for place, (heading, contents) in enumerate(sections):
        blocks = list(contents)
        if blocks:
            links.append(text("a", heading, href=f"#part-{place}"))
            body.append(tag("section", [text("h2", heading), *blocks], id=f"part-{place}"))
    style = pathlib.Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{text('title', title)}\n<style>\n{style}</style></head>\n<body>\n"
        f"{tag('header', [text('h1', title), text('p', subtitle)])}\n{tag('nav', links)}\n"
        f"{tag('main', body)}\n</body></html>\n"
    )
