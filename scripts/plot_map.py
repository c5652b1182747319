#!/usr/bin/env python3
"""Draws one time of a result's map: its mean with the measurements on top, and its uncertainty."""

import argparse
import sys

from report import drawing, maps
from report.reading import Refusal, open_result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("result")
    parser.add_argument("-o", "--output", required=True, help="the picture: PNG, PDF or SVG")
    parser.add_argument("--time", help="a mapped time; by default the one with the highest mean")
    parser.add_argument("--dpi", type=float, default=110, help="pixels an inch; the picture is ten inches wide")
    arguments = parser.parse_args()
    try:
        with open_result(arguments.result) as result, drawing.style():
            if "map" not in result.file:
                raise Refusal(f"{arguments.result}: has no map; set map.grid or map.sites")
            row = maps.choose_rows(result, ["map"], arguments.time)["map"]
            maps.draw(result, result.file["map"], row).savefig(arguments.output, dpi=arguments.dpi)
    except Refusal as refusal:
        sys.exit(str(refusal))


if __name__ == "__main__":
    main()
