"""Made-up weather and wells, and the heads that the published equations give for them."""

import pathlib

import numpy as np
import scipy.special

from tools import dates, write_table

DAYS, START = 2200, np.datetime64("2001-01-01T00:00:00")
TRUTH = {"gain": 0.5, "shape": 1.4, "scale": 40, "evaporation_factor": -0.9, "base": 10, "noise_decay": 25}
GIVEN = "".join(f"tfn.{name}={value} " for name, value in TRUTH.items()) + "tfn.residual_variance=0.01 "

_rng, _season = np.random.default_rng(0), -np.cos(2 * np.pi * np.arange(DAYS) / 365.25)
RAIN = _rng.exponential(5, DAYS) * (_rng.random(DAYS) < 0.45)
EVAPORATION = (1.6 + 1.4 * _season) * _rng.uniform(0.7, 1.3, DAYS)
TEMPERATURE = 5 + 11 * _season + _rng.normal(0, 3, DAYS)
RIVER = 400 + np.convolve(0.1 * 0.9 ** np.arange(DAYS), _rng.normal(0, 2, DAYS))[:DAYS]
PUMPED = np.where(np.arange(DAYS) < 300, 0, 1000 * (np.arange(DAYS) // 170 % 3))


def gamma(shape, scale, days=DAYS):
    return np.diff(scipy.special.gammainc(shape, np.arange(days + 1) / scale))


def hantush(b, scale):
    import scipy.integrate  # here, since it is slow to load and few tests need it

    def density(t):
        return np.exp(-t / scale - scale * b / t) / (2 * t * scipy.special.k0(2 * np.sqrt(b)))

    return np.array([scipy.integrate.quad(density, k, k + 1, epsabs=1e-13)[0] for k in range(DAYS)])


def respond(kernel, stress, before=None):
    before = stress.mean() if before is None else before
    return before + np.convolve(stress - before, kernel)[: len(stress)]


def linear(gain, shape, scale, evaporation_factor, base, rain=RAIN, evaporation=EVAPORATION, **_):
    return base + gain * respond(gamma(shape, scale), rain + evaporation_factor * evaporation)


def recharge(factor, snow=None, root_zone=None):
    """The first year is run twice."""
    pack, leaves, roots, result = 0, 0, root_zone[0] / 2 if root_zone else 0, []
    for j in [*range(365), *range(DAYS)]:
        water, demand = RAIN[j], -factor * EVAPORATION[j]
        if snow:
            fall = water * np.clip(0.5 - (TEMPERATURE[j] - snow[0]) / 2, 0, 1)
            melt = min(pack + fall, snow[1] * max(0, TEMPERATURE[j] - snow[0]))
            pack, water = pack + fall - melt, water - fall + melt
        if not root_zone:
            result.append(water - demand)
            continue
        capacity, conductivity, exponent, uptake = root_zone
        dried = min(demand, leaves + water)
        roots, leaves = roots + max(0, leaves + water - dried - 2), min(2, leaves + water - dried)
        transpired = min(roots, (demand - dried) * min(1, roots / (capacity / 4)))
        roots -= transpired
        flow = conductivity * (roots / capacity) ** exponent
        drained = flow / (1 + exponent * flow / roots)
        roots = min(capacity, roots - drained)
        result.append(drained - uptake * (demand - dried - transpired))
    return np.array(result[365:])


def visits(rng, count, last=2000):
    """Days, to the second."""
    return np.unique(rng.integers(400 * 86400, last * 86400, count)) / 86400


def noise(rng, times, decay=25, sd=0.1):
    values = rng.normal(0, sd, len(times))
    for i, phi in enumerate(np.exp(-np.diff(times) / decay), 1):
        values[i] = phi * values[i - 1] + np.sqrt(1 - phi**2) * values[i]
    return values


def at(times, course):
    return np.interp(times, np.arange(len(course)), course)


def measure(course, count=150, seed=1, sd=0.1, decay=25):
    rng = np.random.default_rng(seed)
    times = visits(rng, count)
    return times, at(times, course) + noise(rng, times, decay, sd)


def stamps(days):
    return (START + np.round(np.asarray(days) * 86400).astype(int)).astype(str).tolist()


def write_heads(path, records):
    rows = [(name, *pair) for name, (times, heads) in records.items() for pair in zip(stamps(times), heads)]
    write_table(path, ["well", "time", "head"], rows)


def write(records):
    """The wells' (times, heads) by name, the weather and a parameter file."""
    write_heads("heads.csv", records)
    columns = {
        "rain": RAIN,
        "evaporation": EVAPORATION,
        "temperature": TEMPERATURE,
        "river": RIVER,
        "pumped": PUMPED,
    }
    write_table("weather.csv", ["date", *columns], zip(dates(DAYS), *columns.values()))
    pathlib.Path("p.ini").write_text(
        "[data]\nfile = heads.csv\n[model]\ntype = tfn\n[output]\nfile = result.h5\n"
        "[tfn]\nrain = weather.csv:rain\nevaporation = weather.csv:evaporation\n"
    )
    return records


def hold(**values):
    return "tfn.hold=" + ",".join(f"{name}={value}" for name, value in values.items()) + " "
