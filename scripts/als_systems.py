#!/usr/bin/env python3
"""Reruns the twelve simulated systems of Zes's section 6.1, and prints their errors beside its Table 1."""

import argparse
import concurrent.futures
import itertools
import os
import pathlib
import subprocess
import tempfile
from collections.abc import Mapping

import h5py
import numpy as np

PROGRAM = os.environ.get("FIELDCAST", str(pathlib.Path(__file__).resolve().parents[1] / "build/fieldcast"))
FREQUENCIES = ("2,4,6", "5,10,15,20", "10,20,30,40,50,60")
SYSTEMS = list(itertools.product(FREQUENCIES, (1, 7), (0.77, 0.999)))
PAPER_ORACLE = (4.05, 4.15, 10.47, 10.95, 5.22, 5.40, 12.04, 12.93, 7.43, 7.76, 15.05, 16.82)
PAPER_BEST = (4.10, 4.27, 10.67, 11.46, 5.31, 5.62, 12.36, 13.68, 7.50, 7.84, 15.34, 17.16)
SOLUTIONS = list(itertools.product(("uncentered", "centered", "local"), (1, 2, 3)))
TIMES = 805


def run(values: np.ndarray, settings: Mapping[str, object], wanted: str) -> np.ndarray:
    """One dataset of the result for a record at the paper's eleven sites."""
    with tempfile.TemporaryDirectory() as folder:
        with h5py.File(f"{folder}/network.h5", "w") as file:
            file["time"], file["values"] = np.arange(1, TIMES + 1), values
            file["x"], file["y"] = np.linspace(0.3, 0.7, 11), np.zeros(11)
        pathlib.Path(folder, "p.ini").write_text(
            "[data]\nfile = network.h5\n[fit]\nfrom = 100\nto = 600\n"
            "[validate]\nto = 800\n[output]\nfile = r.h5\n"
        )
        words = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
        alone = dict(os.environ, OPENBLAS_NUM_THREADS="1")
        done = subprocess.run(
            [PROGRAM, "run", f"{folder}/p.ini", *words], capture_output=True, text=True, env=alone
        )
        if done.returncode != 0:
            raise RuntimeError(done.stderr)
        with h5py.File(f"{folder}/r.h5", "r") as file:
            return np.array(file[wanted])


def errors(values: np.ndarray, truth: Mapping[str, object]) -> list[float]:
    """The mean squared test errors of the oracle, and then of each tuned solution."""
    tuned = [{"model.type": "als", "als.variant": variant, "als.lags": lags} for variant, lags in SOLUTIONS]
    return [float(run(values, settings, "scores/onestep/rmse")) ** 2 for settings in (truth, *tuned)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=50, help="of each system; the paper has 50")
    count = parser.parse_args().replications
    print("| frequencies | F | R | oracle | paper | best ALS | paper | which |\n" + "| --- " * 8 + "|")
    with concurrent.futures.ProcessPoolExecutor() as workers:
        for number, (frequencies, noise, transition) in enumerate(SYSTEMS):
            truth = {
                "model.type": "dlm",
                "dlm.frequencies": frequencies,
                "dlm.transition": transition,
                "dlm.state_variance": 1,
                "dlm.noise_variance": noise,
                "dlm.initial_variance": 0,
            }
            drawing = {"simulate.steps": TIMES, "simulate.realizations": count, "simulate.seed": number}
            records = run(np.zeros((TIMES, 11)), {**truth, **drawing}, "simulate/values")
            oracle, *others = np.mean(list(workers.map(errors, records, [truth] * count)), axis=0)
            variant, lags = SOLUTIONS[int(np.argmin(others))]
            figures = " | ".join(
                f"{x:.2f}" for x in (oracle, PAPER_ORACLE[number], min(others), PAPER_BEST[number])
            )
            print(f"| {frequencies} | {transition} | {noise} | {figures} | {variant}, {lags} |", flush=True)


if __name__ == "__main__":
    main()
