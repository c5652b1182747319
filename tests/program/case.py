"""Runs the test functions of one module of this folder, each in an empty folder, and prints their names.

Usage: case.py MODULE [RANKS [WORD]]. cases.c tells the harness which to run.
"""

import importlib
import os
import sys
import tempfile

import tools

tools.RANKS = int(sys.argv[2]) if len(sys.argv) > 2 else 1
for name, function in list(vars(importlib.import_module(sys.argv[1])).items()):
    if name.startswith("test_") and (len(sys.argv) < 4 or sys.argv[3] in name):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            function()
            os.chdir("/")
        print(name[5:].replace("_", " "), flush=True)
