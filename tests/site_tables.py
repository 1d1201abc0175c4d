"""The paper's three tables as sites might print them, with figures from pandas and not from stand()."""

import math

import pandas as pd
from helpers import study, weights
from scipy.stats import norm

from stand import as_table, ods

STYLES = {
    "brackets": {"interval": "[{}, {}]"},
    "brackets_poisson": {"interval": "[{}, {}]", "poisson": True},
    "dashes": {"interval": "{} - {}"},
    "limits_in_two_columns": {"interval": None},
    "per_cent_signs": {"sign": "%"},
    "small_p": {"p": "p = {:.4f}"},
    "p_to_three_digits": {"p": "P = {:.3f}"},
    "own_pair_heading": {"pair": "Therapy 1 and 2"},
}


def estimate(cells, shares, poisson):
    """Return the weighted rate and its standard error, in per cent."""
    rates = cells["sum"] / cells["size"]
    variances = rates * (1 if poisson else 1 - rates) / cells["size"]
    return 100 * (shares * rates).sum(), 100 * math.sqrt((shares**2 * variances).sum())


def write(path, interval="{}, {}", sign="", p="P = {:.4f}", pair="Treated and Untreated", poisson=False):
    subjects = study().rename(columns=str.lower).dropna(subset="diabetes")
    standard = weights().rename(columns=str.lower)
    shares = standard.set_index(["agegrp", standard.gender.str.upper()]).ratio

    def limits(heading, rate, se):
        ends = [f"{rate + z * se:.1f}{sign}" for z in (-1.96, 1.96)]
        if interval is None:
            return {f"{heading} 95% CI Lower": ends[0], f"{heading} 95% CI Upper": ends[1]}
        return {f"{heading} 95% CI": interval.format(*ends)}

    rows, adjusted, strata = [], [], []
    for group, members in subjects.assign(ill=subjects.diabetes == "Yes").groupby("therapy"):
        cells = members.groupby(["agegrp", "gender"]).ill.agg(["sum", "size"])
        crude = estimate(cells.sum().to_frame().T, 1, poisson)
        adjusted.append(estimate(cells, shares / shares.sum(), poisson))
        rows.append(
            {"Outcome": "Diabetes", "Measure": "Yes", "Group": group}
            | {"Crude Rate % (n/N)": f"{crude[0]:.1f}{sign} ({members.ill.sum()}/{len(members)})"}
            | limits("Crude Rate", *crude)
            | {"Adjusted Rate (%)": f"{adjusted[-1][0]:.1f}{sign}"}
            | limits("Adjusted Rate", *adjusted[-1])
            | {"Adjusted SE": f"{adjusted[-1][1]:.1f}"}
        )
        for (age, gender), (events, total) in cells.iterrows():
            labels = dict(list(rows[-1].items())[:3]) | {"Overall Crude Rate % (n/N)": rows[-1]["Crude Rate % (n/N)"]}
            rate = f"{100 * events / total + 1e-9:.1f}{sign} ({events}/{total})"
            strata.append(labels | {"Age Group": age, "Gender": gender, "Subgroup Rate % (n/N)": rate})
    (first, first_se), (second, second_se) = adjusted
    pvalue = 2 * norm.sf(abs(first - second) / math.hypot(first_se, second_se))
    with ods(path):
        as_table(
            pd.DataFrame(rows), stub=3, title="Diabetes: Crude and Standardized Rates with 95% Confidence Intervals"
        )
        comparison = pd.DataFrame({pair: [f"Diff = {first - second:.1f}", p.format(pvalue)]})
        as_table(comparison, stub=0, title="Diabetes: Pairwise Comparison of Standardized Rates")
        as_table(pd.DataFrame(strata), stub=5, title="Diabetes: Subgroup Rates")
    return path
