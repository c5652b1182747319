"""The commands that the manual shows, run as they stand on a small network."""

import os
import pathlib
import re
import shlex
import shutil

import tools
from tools import Network, dates, launch, write_table

# Installing and building have their own tests.
PROGRAMS = ("fieldcast", "build/fieldcast", "mpirun", "ncdump")


def commands(page):
    """Without their optional parts, which stand in brackets."""
    for block in re.findall(r"```sh\n(.*?)```", (tools.ROOT / page).read_text(), re.S):
        for line in block.splitlines():
            words = shlex.split(re.sub(r"\[-.*?\](\.\.\.)?", "", line.rstrip("\\")), comments=True)
            if words and words[0] in PROGRAMS:
                yield words[: words.index(">")] if ">" in words else words


def test_every_command_of_the_manual_runs():
    network = Network(sites=8, times=30, gaps=0.05).write()
    write_table("new.csv", ["date", *network.names], [[dates(31)[-1], *network.values[-1]]])
    example = re.search(r"```ini\n(.*?)```", (tools.ROOT / "README.md").read_text(), re.S)[1]
    pathlib.Path("my.ini").write_text(example + "[compare]\nmodels = kriging\nrounds = 1\n")
    os.symlink(tools.ROOT / "input", "input")
    os.mkdir("output")
    pages = ["README.md", "input/README.md", *sorted(tools.ROOT.glob("docs/*.md"))]
    done = []
    for words in (words for page in pages for words in commands(page)):
        words = words[3:] if words[0] == "mpirun" else words
        outcome = launch([tools.PROGRAM if words[0].endswith("fieldcast") else words[0], *words[1:]])
        assert outcome.returncode == 0, (words, outcome.stderr)
        done.append(words[1])
        for name in ("monday.h5", "output/german-pm10.h5") if words[1] == "run" else ():
            shutil.copy("result.h5", name)
    assert {"check", "run", "report", "export", "update", "compare", "import"} <= set(done), done
