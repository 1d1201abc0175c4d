"""stand(), stdrate() and incidence() give the figures of plain pandas, and so of each other, on random trials."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import stand

ARMS = ["A", "B", "C"]
SEEDS = range(12)


def trial(seed):
    """In the odd seeds, arm C has nobody old."""
    random = np.random.default_rng(seed)
    size = int(random.integers(90, 400))
    subjects = pd.DataFrame({"USUBJID": range(size), "arm": random.choice(ARMS, size)})
    subjects["band"] = random.choice(["young", "middle", "old"], size, p=[0.5, 0.3, 0.2])
    subjects["ill"] = (random.random(size) < np.where(subjects.band == "old", 0.6, 0.3)).astype(int)
    return subjects.query("arm != 'C' or band != 'old'") if seed % 2 else subjects


def standard(subjects, kind):
    """Return the argument, and the weights that it stands for."""
    if kind == "table":
        weights = pd.Series({"young": 0.2, "middle": 0.3, "old": 0.5}, name="RATIO").rename_axis("band")
        return weights.reset_index(), weights
    sizes = (subjects.query("arm == 'B'") if kind == "group:B" else subjects).groupby("band").size()
    return kind, sizes**0 if kind == "equal" else sizes


def by_pandas(subjects, weights):
    """Return each arm's risk and its variance, over the strata that all arms have."""
    cells = subjects.groupby(["band", "arm"]).ill
    risks, sizes = cells.mean().unstack().dropna(), cells.size().unstack().dropna()
    shares = weights[risks.index] / weights[risks.index].sum()
    return risks.mul(shares, axis=0).sum(), (risks * (1 - risks) / sizes).mul(shares**2, axis=0).sum()


def three_analyses(subjects, reference, **shared):
    given = {"empty_strata": "common", "effect_cl": "score", "cl": "wilson", **shared}
    figures = {"ref_total": "RATIO"} if isinstance(reference, pd.DataFrame) else {}
    events = subjects.query("ill == 1").assign(term="Ill")
    with quietly():
        macro = stand.stand(
            subjects,
            outcome_var="ill",
            measure_var=1,
            group_var="arm",
            adj_varlist="band",
            refpop=reference,
            unit=1,
            **given,
        )
        procedure = stand.stdrate(
            subjects, stat="risk", event="ill", group="arm", strata="band", refdata=reference, **figures, **given
        )
        terms = stand.incidence(
            subjects, events, group="arm", strata="band", terms="term", refpop=reference, unit=1, **shared
        )
    return macro, procedure, {name: frame.query("level == 1") for name, frame in terms.datasets.items()}


@pytest.mark.parametrize("kind", ["table", "total", "equal", "group:B"])
@pytest.mark.parametrize("seed", SEEDS)
def test_rates_and_standard_errors_against_pandas(seed, kind):
    subjects = trial(seed)
    reference, weights = standard(subjects, kind)
    risks, variances = by_pandas(subjects, weights)
    macro, procedure, terms = three_analyses(subjects, reference, effect="diff")
    expected = np.column_stack([risks, np.sqrt(variances)])
    assert macro["tb1"][["adjrate", "adjse"]].to_numpy() == pytest.approx(expected)
    assert procedure["StdRisk"][["StdRisk", "StdErr"]].to_numpy() == pytest.approx(expected)
    assert terms["rates"][["adjrate", "adjse"]].to_numpy() == pytest.approx(expected)


@pytest.mark.parametrize(("effect", "versus"), [("diff", None), ("ratio", "B")])
@pytest.mark.parametrize("seed", SEEDS)
def test_effects_against_pandas_and_each_other(seed, effect, versus):
    subjects = trial(seed)
    risks, _ = by_pandas(subjects, standard(subjects, "total")[1])
    pairs = [("A", "B"), ("C", "B")] if versus else itertools.combinations(ARMS, 2)
    expected = [risks[a] / risks[b] if effect == "ratio" else risks[a] - risks[b] for a, b in pairs]
    macro, procedure, terms = three_analyses(subjects, "total", effect=effect, versus=versus)
    of_macro = macro["tb2"][[effect, "lcl", "ucl", "pvalue"]].to_numpy()
    assert of_macro[:, 0] == pytest.approx(expected)
    columns = [f"Risk{effect.capitalize()}", "LowerCL", "UpperCL", "ProbZ"]
    assert procedure["Effect"][columns].to_numpy() == pytest.approx(of_macro)
    assert terms["effects"][["estimate", "lcl", "ucl", "pvalue"]].to_numpy() == pytest.approx(of_macro)
