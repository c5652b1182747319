"""The harness itself."""

import os
import subprocess

import tools


def test_a_wrong_number_fails_the_run():
    done = subprocess.run(
        [tools.ROOT / "tests/run.sh"],
        capture_output=True,
        text=True,
        env=dict(os.environ, FOLDERS="wrong", RESULTS="wrong"),
    )
    assert done.returncode != 0 and done.stdout.splitlines()[-1] == "0 passed, 1 failed", (
        done.stdout + done.stderr
    )
    assert "is 1.0000001, not 1" in done.stdout
