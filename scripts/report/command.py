"""Writes a result or a network as one self-contained web page."""

import argparse
import contextlib
import os
import signal
import sys
from typing import Iterator, Optional, Sequence, TextIO

import h5py

from .contents import compose
from .reading import Refusal, open_result


@contextlib.contextmanager
def replacing(path: str) -> Iterator[TextIO]:
    """A file that takes the place of `path` once it is whole."""
    target = os.path.realpath(path)
    partial = f"{target}.partial-{os.getpid()}"
    try:
        with open(partial, "x", encoding="utf-8") as stream:
            yield stream
        os.replace(partial, target)
    except OSError as error:
        raise Refusal(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)


def check_target(path: str, source: str) -> None:
    if not os.path.exists(path):
        return
    if os.path.samefile(path, source):
        raise Refusal(f"{path}: the page would overwrite its input; name another with -o")
    if not os.path.isfile(path) or not os.access(path, os.R_OK | os.W_OK):
        raise Refusal(f"{path}: cannot be written: it is not a plain, writable file")
    if h5py.is_hdf5(path):
        raise Refusal(f"{path}: the page would overwrite an HDF5 file; name another with -o")


def write(source: str, output: Optional[str], stations: Sequence[str], time: Optional[str]) -> str:
    path = output or os.path.splitext(source)[0] + ".html"
    with contextlib.ExitStack() as stack:
        try:
            result = stack.enter_context(open_result(source))
            check_target(path, source)
            stream = stack.enter_context(replacing(path))
            text = compose(result, stations, time)
        except (OSError, LookupError, ValueError, TypeError, RuntimeError) as error:
            raise Refusal(f"{source}: is damaged, or not laid out as a result: {error}") from error
        stream.write(text)
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result")
    parser.add_argument("-o", "--output", help="the page; by default beside the result")
    parser.add_argument("--station", action="append", default=[], help="a station to show; may be repeated")
    parser.add_argument("--time", help="the time to map; by default the one with the highest mean")
    arguments = parser.parse_args()
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))  # which removes the unfinished page
    try:
        path = write(arguments.result, arguments.output, arguments.station, arguments.time)
    except Refusal as refusal:
        print("fieldcast: error:", *str(refusal).splitlines(), file=sys.stderr)
        sys.exit(2)
    sys.stdout.buffer.write(os.fsencode(path) + b"\n")
