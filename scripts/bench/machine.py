"""Benchmarks of the dense phases that all models share."""

from common import dense_seconds, report

# Operations, as multiples of the cube of the order.
PHASES = {"dgemm": 2, "product": 2, "cholesky": 1 / 3, "inverse": 1, "sweep": 1, "eigen": 14 / 3}


def bench_dense() -> None:
    """The n³ phases at order 4,000, as shares of the rate of dgemm on the same ranks"""
    order = 4000
    for ranks in (1, 2):
        seconds = dense_seconds(order, list(PHASES), ranks)
        rates = {name: cubes * order**3 / each for (name, cubes), each in zip(PHASES.items(), seconds)}
        report(f"{ranks} rank(s): dgemm, GFLOP/s a rank", rates["dgemm"] / 1e9)
        for name in list(PHASES)[1:]:
            report(f"  {name}", rates[name] / ranks / rates["dgemm"], least=0.7)
