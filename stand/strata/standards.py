"""The standard populations that ship with the package. docs/reference/ages.md gives their credit."""

import csv
import math
from importlib.resources import files

import pandas as pd

from stand.readers.frames import NAME
from stand.strata.ages import Band

TITLES = {
    "us2000": "2000 US standard population (Census P25-1130)",
    "us2000-million": "2000 US standard million (NCHS)",
    "who2000": "WHO world standard population 2000-2025",
    "segi1960": "Segi's 1960 world standard population",
    "esp1976": "1976 European standard population",
    "esp2013": "2013 European standard population (Eurostat)",
    "canada2011": "2011 Canadian standard population (Statistics Canada)",
    "canada2021": "2021 Canadian standard population (Statistics Canada)",
    "australia2001": "2001 Australian standard population (Australian Bureau of Statistics)",
}


def population(name: str, age: str, weight: str) -> pd.DataFrame:
    """Return one standard's bands and their sizes, under the given column names."""
    text = files("stand").joinpath("reference/standard_populations.csv").read_text(encoding="utf-8")
    rows = [row for row in csv.DictReader(text.splitlines()) if row["standard"] == name]
    bands = [Band(int(row["age_from"]), float(row["age_to"] or math.inf)).text for row in rows]
    frame = pd.DataFrame({age: bands, weight: [float(row["weight"]) for row in rows]})
    frame.attrs[NAME] = name
    return frame
