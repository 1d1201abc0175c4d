"""How often each kind of 95% limits holds the true value, by seeded simulation. For docs/stdrate.md."""

import warnings

import numpy as np
import pandas as pd

import stand

RUNS = 20_000
EXPECTED_EVENTS = (5, 20, 500)
WEIGHTS = np.array([30, 25, 20, 12, 8, 5]) / 100
SHARES = np.array([5, 10, 15, 20, 25, 25]) / 100  # of the study's person-time: much older than the standard
RATES = np.array([1, 2, 4, 8, 16, 32]) / 1e4
REFERENCE = pd.DataFrame({"age": list("abcdef"), "t": 1e9 * WEIGHTS, "d": 1e9 * WEIGHTS * RATES})
TRUE_RATE = WEIGHTS @ RATES


def simulated(events, random):
    """Two arms with the same person-time; the second has half the first one's rates."""
    years = SHARES * events / (SHARES @ RATES)
    index = pd.MultiIndex.from_product([range(RUNS), list("AB"), list("abcdef")], names=["run", "arm", "age"])
    counts = random.poisson(np.outer([1, 0.5], years * RATES), (RUNS, 2, 6))
    return pd.DataFrame({"d": counts.ravel(), "t": np.tile(years, 2 * RUNS)}, index).reset_index()


def coverage(data, dataset, truth, **call):
    """Missing limits count as a miss."""
    frame = stand.stdrate(data, refdata=REFERENCE, event="d", total="t", strata="age", by="run", mult=1, **call)[
        dataset
    ]
    lower, upper = ("SmrLcl", "SmrUcl") if dataset == "SMR" else ("LowerCL", "UpperCL")
    return 100 * ((frame[lower] <= truth) & (truth <= frame[upper])).mean()


def rows(data):
    first = data[data.arm == "A"]
    for cl in ("normal", "lognormal", "gamma", "gamma-conservative", "gamma-midp", "dobson", "dobson-byar"):
        yield f"Direct rate, `{cl}`", coverage(first, "StdRate", TRUE_RATE, cl=cl)
    for cl in ("normal", "lognormal", "poisson", "byar"):
        yield f"SMR, `{cl}`", coverage(first, "SMR", 1, method="indirect", cl=cl)
    for effect, truth in (("ratio", 2), ("diff", TRUE_RATE / 2)):
        for kind in ("wald", "mover"):
            yield f"`{effect}`, `{kind}`", coverage(data, "Effect", truth, group="arm", effect=effect, effect_cl=kind)


if __name__ == "__main__":
    warnings.simplefilter("ignore", stand.StandWarning)
    random = np.random.default_rng(2000)
    columns = [dict(rows(simulated(events, random))) for events in EXPECTED_EVENTS]
    for name in columns[0]:
        print(f"| {name} | {' | '.join(f'{column[name]:.1f}' for column in columns)} |")
