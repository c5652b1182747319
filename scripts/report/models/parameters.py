"""The tables that any model may have: its single parameters, and the orders that it tried."""

from typing import Iterator

import h5py
import numpy as np

from .. import page
from ..reading import Node, attribute, scalar
from .view import View

ORDERS = {"order": "order", "covariate_order": "covariate order", "parameters": "parameters"}
ORDERS |= {"loglik": "log-likelihood", "deviance": "−2 log-likelihood", "aic": "AIC", "bic": "BIC"}


def estimates(group: Node) -> Iterator[list[page.Cell]]:
    for name, variable in group.items():
        if isinstance(variable, h5py.Dataset) and variable.shape == () and not name.endswith("_se"):
            yield [name, scalar(group, name), scalar(group, name + "_se"), attribute(variable, "long_name")]
    if "ar" in group and "field" not in group:
        errors = group.get("ar_se", np.full(len(group["ar"]), np.nan))
        for lag, (value, error) in enumerate(zip(group["ar"], errors), 1):
            yield [f"ar {lag}", value, error, f"coefficient of the autoregression at lag {lag}"]


def tables(view: View) -> Iterator[page.Html]:
    if view.has("fit/orders"):
        orders = view.group["fit/orders"]
        names = [name for name in ORDERS if name in orders]
        rows = (
            ["none" if name == "covariate_order" and value < 0 else value for name, value in zip(names, row)]
            for row in zip(*(orders[name][:] for name in names))
        )
        yield page.table("Orders tried; a lower AIC or BIC is better", [ORDERS[name] for name in names], rows)
    found = list(estimates(view.group["parameters"])) if view.has("parameters") else []
    if found:
        yield page.table("Parameters", ["name", "value", "standard error", "meaning"], found)
