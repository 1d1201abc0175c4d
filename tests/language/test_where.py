import datetime

import pandas as pd
import pytest
from helpers import diabetes, refused, study, warned

from stand import data_step

ROWS = pd.DataFrame(
    {
        "id": [1, 2, 3, 4, 5],
        "age": [17, 18, None, 65, -1],
        "sex": ["F", "M ", "", None, "it's"],
        "day": [datetime.date(2020, 1, day) for day in range(1, 6)],
    }
)


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ("age >= 18", [2, 4]),
        ("AGE lt 18", [1, 3, 5]),  # missing sorts lowest
        ("age ne 18", [1, 3, 4, 5]),
        ("age ^= . and age <> 18", [1, 4, 5]),
        ("age > .", [1, 2, 4, 5]),
        ("age = -1", [5]),
        ("18 <= age < 65", [2]),
        ("age between 65 and 18", [2, 4]),
        ("age not between 17 and 18", [3, 4, 5]),
        ("age in (17 65, .)", [1, 3, 4]),
        ("sex not in ('F', \"M\")", [3, 4, 5]),
        ("sex = 'it''s'", [5]),
        ("sex = ' '", [3, 4]),
        ("sex < 'G'", [1, 3, 4]),
        ("sex is not missing & age is null", []),
        ("missing(age) | sex eq 'F'", [1, 3]),
        ("id = 1 or id = 2 and age > 30", [1]),
        ("not (id = 1 or id = 2) and not age > 30", [3, 5]),
        ("age < id", [3, 5]),
        ("age + 1 > 18 and year(day) = 2020", [2, 4]),
        ("lowcase(sex) in ('f', 'm') or sex like '_t%s'", [1, 2, 5]),
        ("sex =: 'it' or sex contains 'M'", [2, 5]),
        ("age > .z", [1, 2, 4, 5]),
        ("age", [1, 2, 4, 5]),
        ("day >= '04JAN2020'd;", [4, 5]),
        (" or ".join(f"id = {n}" for n in range(4, 2000)), [4, 5]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_conditions(condition, kept):
    assert data_step(ROWS, where=condition).id.tolist() == kept


@pytest.mark.parametrize(
    ("condition", "match"),
    [
        ("__import__('os').getcwd()", "function __IMPORT__"),
        ("age == 1", "expected"),
        ("sleep(age) > 2", "function SLEEP"),
        ("upcase(age) = 'F'", "UPCASE needs text"),
        ("(age > 1", "expected '\\)'"),
        ("sex = 'F", "expected"),
        ("age = .A", "found '.A'"),
        ("sex = F", "'F' is not a variable"),
        ("sex = 1", "Put the value in quotes"),
        ("age = '18'", "Leave out the quotes"),
        ("age = sex", "one is text"),
        ("(" * 1000 + "age" + ")" * 1000, "more than 50 deep"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(condition, match):
    with refused(match):
        data_step(ROWS, where=condition)


def test_case_counts_as_in_sas_and_a_near_miss_is_pointed_out():
    frame = study()
    frame.loc[0, "Gender"] = "m"
    with warned("did not match gender='m'"):
        diabetes(frame, where="gender in ('F', 'M')")
