"""The harness and the oracle themselves."""

import os
import subprocess

import numpy as np
import scipy.stats

import oracle
import tools
from tools import close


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


def test_the_oracle_agrees_with_conditioning_anew_at_each_time():
    rng = np.random.default_rng(1)
    signal, noise = (np.cov(rng.standard_normal((size, 2 * size))) for size in (8 * 4, 4))
    mean, values = rng.standard_normal((8, 4)), rng.standard_normal((6, 3))
    values[0] = values[3] = values[[1, 4], [2, 0]] = np.nan
    field, joint = oracle.Field(mean, signal, noise), signal + np.kron(np.eye(8), noise)
    groups = field.groups(values)
    for t in range(7):
        time, place = np.nonzero(np.isfinite(values[:t]))
        seen, error = 4 * time + place, values[time, place] - mean[time, place]
        weights = np.linalg.solve(joint[np.ix_(seen, seen)], signal[seen])
        explained = (weights * signal[seen]).sum(axis=0)
        moments = [mean.ravel() + error @ weights, np.diag(joint) - explained, np.diag(signal) - explained]
        expected = np.reshape(moments, (3, 8, 4))
        close(groups["onestep"][:, t] if t < 6 else groups["forecast"][:, 0], expected[:, t, :3], 1e-12)
    close(field.summary(values), expected, 1e-12)
    close(field.loglik(values), scipy.stats.multivariate_normal.logpdf(error, cov=joint[np.ix_(seen, seen)]))
