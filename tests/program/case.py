"""Runs the test functions of one module of this folder, each in an empty folder, and prints their names.

Usage: case.py MODULE [RANKS [WORD]]. cases.c tells the harness which to run.
The CPU time of each test goes to standard error.
"""

import importlib
import os
import sys
import tempfile

import tools

tools.RANKS = int(sys.argv[2]) if len(sys.argv) > 2 else 1
for name, function in list(vars(importlib.import_module(sys.argv[1])).items()):
    if name.startswith("test_") and (len(sys.argv) < 4 or sys.argv[3] in name):
        start = os.times()
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            function()
            os.chdir("/")
        print(name[5:].replace("_", " "), flush=True)
        spent = [after - before for before, after in zip(start, os.times())]
        own, others = sum(spent[:2]), sum(spent[2:4])
        print(f"{own:6.2f} s in Python, {others:6.2f} s in programs: {name}", file=sys.stderr)
