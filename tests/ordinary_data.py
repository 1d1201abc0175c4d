"""Seeded tables for measuring the data checks: clean ones, and ones with a planted trap.

    python tests/ordinary_data.py [CLEAN TABLES OF EACH KIND] [FIRST SEED]

Each generator knows its true figures from the rows that it drew, before any trap was planted.
"""

import sys
import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

import stand

AGES = ["0-44", "45-64", "65+"]
TEMPTING = [
    ("type", ["ALL", "AML", "CML"]),
    ("type", ["ALL", "AML"]),
    ("eye", ["Both", "Left", "Right"]),
    ("procedure", ["Total", "Partial"]),
    ("procedure", ["Total", "Partial", "Revision"]),
    ("resection", ["Total", "Subtotal", "Wedge"]),
    ("ethnicity", [None, "White", "Black", "Asian"]),
    ("therapy", ["Combined", "Surgery", "Radiation"]),
    ("gender", ["T", "F", "M"]),
]
ARMS = [
    (["Placebo", "X High Dose", "X Low Dose"], ["Control", "High dose", "Low dose"]),
    (["Active", "Placebo"], ["Active drug", "Matching placebo"]),
    ([0, 54, 81], ["Placebo", "54 mg", "81 mg"]),
]
COUNTS = {"event": "d", "total": "t", "strata": "age", "refdata": "esp2013"}


@dataclass
class Table:
    """A call, with the events and the denominator that it must find."""

    data: object
    call: dict
    truth: tuple[float, float] | None  # None where the trap can only be warned of
    function: str = "stdrate"


def pick(random, options):
    return options[random.integers(len(options))]


def crossed(**levels):
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def tempting(random, size):
    """Return a variable's name and values. In half the tables the tempting level is as common as all others."""
    name, levels = pick(random, TEMPTING)
    shares = random.dirichlet([3] * len(levels))
    if random.random() < 0.5:
        shares = [0.5, *(shares[1:] / shares[1:].sum() / 2)]
    return name, random.choice(np.array(levels, dtype=object), size, p=shares)


def people(random):
    return pd.DataFrame({"age": AGES, "t": random.integers(5_000, 90_000, 3)})


def registry(random, fewest=8, most=30):
    size = random.integers(fewest, most + 1)
    name, values = tempting(random, size)
    cases = pd.DataFrame({"age": random.choice(AGES, size), name: values})
    if random.random() < 0.3:
        cases["sex"] = random.choice(["F", "M"], size)
    counts = cases.groupby(list(cases), dropna=False).size().reset_index(name="d")
    population = people(random)
    return Table(counts, COUNTS | {"population": population}, (size, population.t.sum()))


def larger_registry(random):
    return registry(random, 31, 3_000)


def registry_by_year(random, cases=(8, 31), lacking=0):
    years = np.arange(2010, 2010 + random.integers(3, 11))
    size = random.integers(*cases)
    rows = pd.DataFrame({"age": random.choice(AGES, size), "year": random.choice(years[lacking:], size)})
    population = pd.concat(people(random).assign(year=year) for year in years)
    call = COUNTS | {"event": None, "population": population, "by": pick(random, [None, "year"])}
    return Table(rows, call, (size, population.t.sum()))


def subjects(random):
    size = random.integers(60, 3_000)
    name, values = tempting(random, size)
    end = pick(random, [28, 182, 365, 1096, 1826])
    days = np.ceil(random.exponential(end * pick(random, [1, 3, 30]), size))
    rows = {"arm": random.choice(["A", "B"], size), "sex": random.choice(["F", "M"], size), name: values}
    rows |= {"d": (days < end) * 1, "t": np.minimum(days, end), "years": random.integers(20, 90, size)}
    if random.random() < 0.5:
        rows["USUBJID"] = np.arange(size)
    return pd.DataFrame(rows), name if name != "ethnicity" and random.random() < 0.5 and size > 400 else "sex"


def trial(random):
    rows, stratum = subjects(random)
    call = {"event": "d", "total": "t", "group": "arm", "strata": pick(random, [stratum, stratum, None])}
    form = random.integers(4)
    if form == 0:
        rows["CNSR"] = 1 - rows.d
        call |= {"event": None, "censor": "CNSR"}
    elif form == 1:
        rows["d"] = random.poisson(1.5 * rows.t / rows.t.max())  # events that recur
    elif form == 2:
        rows["t"] = rows.t.max()  # nobody leaves early
    return Table(rows, call | {"refdata": "total"}, (rows.d.sum(), rows.t.sum()))


def trial_of_risks(random):
    rows, stratum = subjects(random)
    call = {"outcome_var": "d", "measure_var": 1, "group_var": "arm", "adj_varlist": stratum, "refpop": "total"}
    rows.loc[:1, "d"] = [0, 1]
    truth = rows.d.sum(), len(rows)
    if random.random() < 0.5:
        rows = rows.groupby(["arm", "sex", rows.columns[2], "d"], dropna=False).size().reset_index(name="n")
        call["freq"] = "n"
    return Table(rows, call, truth, "stand")


def trial_by_age(random):
    rows, _ = subjects(random)
    arms, labels = pick(random, ARMS)
    rows = rows.rename(columns={"years": "age"}).assign(arm=random.choice(arms, len(rows)))
    rows.loc[:1, "d"] = [0, 1]
    call = {"outcome_var": "d", "measure_var": 1, "group_var": "arm", "group_lblist": labels}
    call |= {"adj_varlist": "age", "age_breaks": [0, 45, 65], "refpop": "total"}
    return Table(rows, call, (rows.d.sum(), len(rows)), "stand")


def indirect(random):
    rows = vital_rows(random)
    reference = people(random)
    reference["d"] = reference.t // pick(random, [100, 500, 3_000])
    return Table(rows, COUNTS | {"method": "indirect", "refdata": reference}, (rows.d.sum(), rows.t.sum()))


def cohort(random):
    """Return person-time by age and a tempting level, which may be a stratum of the reference too."""
    name, levels = pick(random, TEMPTING)
    rows = crossed(age=AGES, **{name: levels})
    rows["t"] = random.integers(20, pick(random, [60, 2_000, 10**6]), len(rows)) * pick(random, [1, 1, 10, 0.1])
    rows["d"] = random.poisson(rows.t / 50)
    call = COUNTS
    if None not in levels and random.random() < 0.5:
        reference = rows.assign(t=random.integers(1, 9, len(rows)) * 100)
        call = COUNTS | {"strata": ["age", name], "refdata": pick(random, ["total", reference])}
    return Table(rows, call, (rows.d.sum(), rows.t.sum()))


def vital_rows(random):
    rows = crossed(sex=["F", "M"], district=list("abcd")[: random.integers(2, 5)], age=AGES)
    size = pick(random, [3_000, 10**5, 10**7])
    rows["t"] = random.integers(size // 3, size, len(rows))
    rows["d"] = random.poisson(rows.t / pick(random, [100, 3_000]))
    return rows


def vital_statistics(random):
    rows = vital_rows(random)
    return Table(rows, COUNTS, (rows.d.sum(), rows.t.sum()))


def saved(text):
    path = Path(FOLDER.name) / "table.csv"
    path.write_text(text, encoding="utf-8")
    return path


def closing_remarks(random):
    rows = vital_rows(random)
    remarks = ["Table information:", "Provisional", "Extracted on 3 May, 2024", "* Rounded", "2024 is an estimate."]
    remarks += ["", "Crown copyright", "Counts are final, and may be quoted", "(c) The office", "Units:\nNumber"]
    text = rows[list(random.permutation(list(rows)))].to_csv(index=False, lineterminator="\n")
    text += "\n".join(random.choice(remarks, random.integers(1, 4))) + pick(random, ["", "\n"])
    return Table(saved(text), COUNTS, (rows.d.sum(), rows.t.sum()))


def with_totals(rows, over, mark):
    rest = [name for name in rows if name not in (*over, "d", "t")]
    totals = rows.groupby(rest, as_index=False)[["d", "t"]].sum() if rest else rows[["d", "t"]].sum().to_frame().T
    return totals.assign(**dict.fromkeys(over, mark))


def allocated_trial(random):
    """Return the counts of a 2:1:1 trial, randomized in blocks, whose largest arm is called Both."""
    rows = crossed(age=AGES, regimen=["Both", "Drug A", "Drug B"])
    rows["t"] = np.outer(random.integers(40, 400, 3), [2, 1, 1]).ravel() + random.integers(0, 2, 9)
    rows["d"] = random.binomial(rows.t, pick(random, [0.02, 0.2]))
    return Table(rows, COUNTS, (rows.d.sum(), rows.t.sum()))


def published_totals(random):
    rows = data = vital_rows(random).rename(columns={"district": "unit"})
    for name in random.choice(["sex", "unit", "age"], random.integers(1, 4), replace=False):
        data = pd.concat([data, with_totals(data, [name], pick(random, ["Total", "All", "Insgesamt"]))])
    return Table(data, COUNTS, (rows.d.sum(), rows.t.sum()))


def proc_means(random):
    rows = vital_rows(random)
    ways = [over for size in range(4) for over in combinations(["sex", "district", "age"], size)]
    data = pd.concat(with_totals(rows, over, None).assign(_TYPE_=7 - way) for way, over in enumerate(ways))
    return Table(data, COUNTS, (rows.d.sum(), rows.t.sum()))


def wonder(random):
    rows = vital_rows(random)
    order = list(random.permutation(["sex", "district", "age"]))
    totals = [with_totals(rows, order[first:], None).assign(Notes="Total") for first in range(3)]
    return Table(pd.concat([rows, *totals]), COUNTS, (rows.d.sum(), rows.t.sum()))


def total_under_ages(random):
    population = people(random)
    rows = population.assign(d=random.poisson(pick(random, [2, 50]), 3) + 1)
    data = pd.concat([rows, with_totals(rows, ["age"], pick(random, ["Total", "All ages", "All"]))])
    call = pick(random, [COUNTS, COUNTS | {"refdata": data}, COUNTS | {"population": data[["age", "t"]]}])
    return Table(data[["age", "d"]] if "population" in call else data, call, (rows.d.sum(), rows.t.sum()))


def small_total(random):
    rows = crossed(age=AGES[: random.integers(1, 4)], kind=list("abc")[: random.integers(1, 4)])
    rows["d"] = random.integers(1, 4, len(rows))
    data = pd.concat([rows, rows.groupby("age", as_index=False).d.sum().assign(kind="Total")])
    return Table(data, COUNTS | {"population": people(random)}, None)


def coded_totals(random):
    rows = vital_rows(random).replace({"sex": {"F": "2", "M": "1"}})
    return Table(pd.concat([rows, with_totals(rows, ["sex"], "0")]), COUNTS, None)


def totals_of_more(random):
    rows = vital_rows(random)
    data = pd.concat([rows[rows.district != "a"], with_totals(rows, ["district"], "Total")])
    if rows.district.nunique() > 2:
        data = data.rename(columns={"district": "unit"})
    return Table(data, COUNTS, None)


def parts(random, name, levels):
    rows = crossed(**{name: levels}, age=AGES)
    size = pick(random, [3_000, 10**5, 10**7])
    rows["t"] = random.integers(size // 3, size, len(rows))
    return rows.assign(d=random.poisson(rows.t / pick(random, [100, 1_000])))


def counts_of(random, *pieces):
    """Return a table whose trap can only be warned of. In half of them, the population is apart."""
    data = pd.concat(pieces)
    if random.random() < 0.5:
        return Table(data, COUNTS, None)
    return Table(data.drop(columns="t"), COUNTS | {"population": people(random)}, None)


def scaled(rows, factor):
    return rows.assign(d=np.ceil(rows.d * factor), t=np.ceil(rows.t * factor))


def all_beside_some(random):
    rows = parts(random, "site", ["Lung", "Colon", "Breast", "Skin", "Other"])
    mark = pick(random, ["All sites", "All cancers", "ALL SITES", "All malignant neoplasms", "All", "Overall"])
    return counts_of(random, rows[: 3 * random.integers(1, 5)], with_totals(rows, ["site"], mark))


def overlapping_parts(random):
    rows = parts(random, "race", ["White", "Black", "Asian"])
    overlap = scaled(with_totals(rows, ["race"], "Hispanic"), random.uniform(0.1, 0.4))
    return counts_of(random, rows, overlap, with_totals(rows, ["race"], pick(random, ["All races", "All"])))


def total_a_little_above(random):
    rows = parts(random, "site", ["Lung", "Colon", "Breast"])
    return counts_of(random, rows, scaled(with_totals(rows, ["site"], "Total"), random.uniform(1.02, 1.1)))


def multiple_of_the_sum(random):
    rows = parts(random, "site", ["Lung", "Colon", "Breast"])
    totals = with_totals(rows, ["site"], pick(random, ["Total", "All sites"]))
    return counts_of(random, rows, scaled(totals, pick(random, [2, 3, 5])))


def eurostat_sexes(random):
    rows = parts(random, "sex", ["M", "F"])
    totals = scaled(with_totals(rows, ["sex"], "T"), random.uniform(1.01, 1.05))
    return counts_of(random, rows[: pick(random, [3, 6])], totals)


def total_and_region(random):
    name = pick(random, ["area", "unit"])
    rows = parts(random, name, list("abcd"))
    region = with_totals(rows[:6], [name], pick(random, ["North", "Subtotal"]))
    return counts_of(random, rows, region, with_totals(rows, [name], "Total"))


def total_in_one_part(random):
    name, mark = pick(random, [("sex", "Both sexes"), ("sex", "T"), ("kind", "Total"), ("kind", "All")])
    divider = pick(random, ["year", "area"])
    each = [parts(random, name, ["M", "F"]).assign(**{divider: 2015 + x}) for x in range(random.integers(2, 7))]
    return counts_of(random, *each, with_totals(each[0], [name], mark))


def numbered_counts(random):
    rows = parts(random, "sex", ["M", "F"]).assign(d=random.integers(20, 900, 6))
    data = pd.concat([rows, with_totals(rows, ["sex"], "Both sexes")]).assign(row=range(9))
    return Table(data, COUNTS | {"id": "row"}, None)


def population_for_each_cause(random):
    rows = people(random).merge(crossed(cause=range(random.integers(2, 12))), how="cross")
    return Table(rows.assign(d=random.poisson(pick(random, [0.3, 5, 100]), len(rows))), COUNTS, None)


def cases_merged_to_populations(random):
    rows = people(random)
    return Table(rows.loc[rows.index.repeat(random.integers(3, 60, 3))].assign(d=1), COUNTS, None)


def repeated_subjects(random):
    table = trial_of_risks(random)
    rows = table.data.assign(USUBJID=range(len(table.data)))
    return Table(pd.concat([rows, rows[:1]]), table.call | {"freq": None}, None, "stand")


def cut_file(random):
    text = vital_rows(random).to_csv(index=False, lineterminator="\n").rstrip()
    return Table(saved(text[: random.integers(text.rfind("\n") + 2, text.rfind(",") + 1)]), COUNTS, None)


def cut_in_a_new_area(random):
    text = parts(random, "area", ["Avon", "Kent"]).to_csv(index=False, lineterminator="\n")
    area = pick(random, ["West Sussex", "Isle of Wight", '"Bristol, City of"', "Surrey"])
    return Table(saved(f"{text}{area},{AGES[0][: random.integers(5)]}"), COUNTS, None)


def year_not_covered(random):
    return registry_by_year(random, (100, 1_000), lacking=1)


def swapped_labels(random):
    table = trial_by_age(random)
    return replace(table, call=table.call | {"group_lblist": table.call["group_lblist"][::-1]})


def ages_not_cut(random):
    table = trial_by_age(random)
    return replace(table, call=table.call | {"age_breaks": None}, truth=None)


def code_for_an_age(random):
    table = trial_by_age(random)
    table.data.loc[2, "age"] = pick(random, [999, -1])
    return replace(table, truth=None)


def reference_in_days(random):
    table = indirect(random)
    rows = table.data.assign(d=table.data.t // 300)
    reference = table.call["refdata"].assign(d=lambda x: x.t // 300, t=lambda x: x.t * 365)
    return Table(rows, table.call | {"refdata": reference}, None)


FOLDER = tempfile.TemporaryDirectory()
CLEAN = [
    registry,
    larger_registry,
    registry_by_year,
    trial,
    trial_of_risks,
    trial_by_age,
    indirect,
    cohort,
    allocated_trial,
    vital_statistics,
    closing_remarks,
]
PLANTED = {
    published_totals: {"subtotal-rows"},
    proc_means: {"subtotal-rows"},
    wonder: {"subtotal-rows"},
    total_under_ages: {"subtotal-rows"},
    small_total: {"subtotal-rows", "subtotals-counted"},
    coded_totals: {"unmarked-totals"},
    totals_of_more: {"totals-do-not-add-up"},
    all_beside_some: {"totals-do-not-add-up"},
    overlapping_parts: {"totals-do-not-add-up"},
    total_a_little_above: {"totals-do-not-add-up"},
    multiple_of_the_sum: {"totals-do-not-add-up"},
    eurostat_sexes: {"totals-do-not-add-up"},
    total_and_region: {"totals-do-not-add-up"},
    total_in_one_part: {"totals-do-not-add-up"},
    numbered_counts: {"subtotals-counted"},
    population_for_each_cause: {"repeated-population"},
    cases_merged_to_populations: {"repeated-population"},
    repeated_subjects: {"repeated-subjects"},
    cut_file: {"short-line"},
    cut_in_a_new_area: {"short-line"},
    year_not_covered: {"population-coverage"},
    swapped_labels: {"labels-swapped"},
    ages_not_cut: {"single-years"},
    code_for_an_age: {"age-code"},
    reference_in_days: {"reference-unit"},
}
FACTS = {"empty-stratum"}  # it states what the data hold, and infers nothing


def outcome(kind, seed):
    """Return the codes of a table's warnings, and whether its figures were the true ones."""
    table = kind(np.random.default_rng(seed))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = getattr(stand, table.function)(table.data, **table.call)
        except stand.StandError:
            result = None
    codes = {each.message.code for each in caught if each.category is stand.StandWarning} - FACTS
    if result is None or table.truth is None:
        return codes, table.truth is None
    found = (
        result["tb1"][["events", "total"]]
        if table.function == "stand"
        else result["StdRate"][["ObservedEvents", "PopTime"]]
    )
    return codes, bool(np.allclose(found.sum(), table.truth, rtol=1e-12))


def measure(kind, seeds):
    """Count the tables with wrong figures, those with any warning, those whose trap was found, and each code."""
    counts = Counter()
    for seed in seeds:
        codes, right = outcome(kind, seed)
        counts.update(
            codes, wrong=not right, warned=bool(codes), found=right and bool(codes & PLANTED.get(kind, set()))
        )
    return counts


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 300
    first = int(sys.argv[2]) if sys.argv[2:] else 0
    for each in (*CLEAN, *PLANTED):
        seeds = range(first, first + (size if each in CLEAN else size // 5))
        print(f"{each.__name__:28}", len(seeds), dict(+measure(each, seeds)), flush=True)
