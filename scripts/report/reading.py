"""A result or network file, read a slice at a time."""

import contextlib
import functools
import os
import re
from typing import Any, Iterator, Optional

import h5py
import numpy as np

from . import geometry

FORMAT_VERSION = 1
SLAB_VALUES = 1 << 21
DAY = 86400
USUAL_LEVEL = 0.9

Array = np.ndarray
Node = Any  # a group or dataset of h5py


class Refusal(Exception):
    """Bad usage or input, in words for the user."""


def decoded(value: Any) -> str:
    raw = value if isinstance(value, bytes) else str(value).encode(errors="surrogateescape")
    return raw.decode(errors="replace")


def attribute(owner: Node, name: str) -> str:
    return decoded(owner.attrs.get(name, ""))


def labels(variable: Node) -> list[str]:
    return [decoded(value) for value in variable[:]]


def scalar(group: Node, name: str) -> float:
    return float(group[name][()]) if name in group else np.nan


def times(variable: Node, part: slice = slice(None)) -> Array:
    """Days since 1970, or plain steps."""
    return variable[part] / (DAY if attribute(variable, "units").startswith("seconds since") else 1)


def slabs(variable: Node, width: int = 0) -> Iterator[slice]:
    """Runs of rows that are small enough to hold, if `width` values of each are read; by default all are."""
    height = max(1, SLAB_VALUES // max(1, width or variable.size // max(1, len(variable))))
    return (slice(first, first + height) for first in range(0, len(variable), height))


class Result:
    """Values by time and site, or ragged."""

    def __init__(self, file: Node) -> None:
        self.file = file
        self.model = attribute(file, "model")
        self.names = labels(file["site"])
        self.units = attribute(file["values"], "units")
        self.dated = "time" in file and " since " in attribute(file["time"], "units")
        level = re.search(r"^level = (\S+)", attribute(file, "parameter_file"), re.MULTILINE)
        self.level = float(level[1]) if level else USUAL_LEVEL  # of the intervals
        self.ragged = "row_size" in file
        self.starts = np.r_[0, np.cumsum(file["row_size"][:] if self.ragged else [])].astype(int)
        self.geographic = "lon" in file
        self.x, self.y = self.positions(file)
        self.placed = np.isfinite(self.x) & np.isfinite(self.y)
        if self.geographic and self.placed.any():
            self.x = geometry.around(self.x, geometry.middle_longitude(self.x[self.placed]))

    def positions(self, group: Node) -> tuple[Array, Array]:
        x, y = ("lon", "lat") if self.geographic else ("x", "y")
        nowhere = np.full(len(self.names), np.nan)
        return (group[x][:], group[y][:]) if x in group else (nowhere, nowhere)

    @functools.cached_property
    def times(self) -> Array:
        return times(self.file["time"])

    def label(self, time: float) -> str:
        if not np.isfinite(time):
            return ""
        if not self.dated:
            return f"{time:.0f}"
        return str(np.datetime64(round(time * DAY), "s")).removesuffix("T00:00:00")

    def find_time(self, stamps: Array, text: Optional[str]) -> Optional[int]:
        """The first of `stamps` in the period that `text` names, such as 2009-01-11 or 2009-01."""
        if not text:
            return None
        if text == "last":
            return len(stamps) - 1
        try:
            if self.dated:
                period = np.datetime64(text)
                first, end = (
                    (edge - np.datetime64(0, "s")).astype(float) / DAY for edge in (period, period + 1)
                )
            else:
                first, end = int(text), int(text) + 1
        except (ValueError, TypeError):
            return None
        within = np.flatnonzero((stamps >= first) & (stamps < end))
        return int(within[0]) if within.size else None

    def column(self, variable: Node, site: int) -> Array:
        """A site's part of a variable by time and site, or along the ragged values."""
        return variable[self.starts[site] : self.starts[site + 1]] if variable.ndim == 1 else variable[:, site]

    def record(self, site: int) -> tuple[Array, Array]:
        stamps = self.column(self.times, site) if self.ragged else self.times
        return stamps, self.column(self.file["values"], site)

    def measured_at(self, time: float) -> Array:
        rows = np.flatnonzero(self.times == time) if not self.ragged else np.array([])
        return self.file["values"][rows[0]] if rows.size else np.full(len(self.names), np.nan)

    def times_of(self, group: Node) -> Array:
        """A group's own times, or else those of the nearest group around it."""
        while "time" not in group and group.name != "/":
            group = group.parent
        return self.times if group.name == "/" else times(group["time"])


@contextlib.contextmanager
def open_result(path: str) -> Iterator[Result]:
    try:
        open(path, "rb").close()
        file = h5py.File(path, "r")
    except OSError as error:
        if error.errno:
            raise Refusal(f"{path}: cannot be read: {os.strerror(error.errno)}") from error
        fault = "is truncated or damaged" if h5py.is_hdf5(path) else "is not HDF5, so not a result of fieldcast"
        raise Refusal(f"{path}: {fault}") from error
    with file:
        if "format_version" not in file.attrs or "site" not in file:
            raise Refusal(f"{path}: is not a result or a network of fieldcast")
        if float(np.ravel(file.attrs["format_version"])[0]) > FORMAT_VERSION:
            raise Refusal(f"{path}: is in the format of a later release of fieldcast")
        yield Result(file)
