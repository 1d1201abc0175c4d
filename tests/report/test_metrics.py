"""Widths of text, against Adobe's AFM files Times-Roman, Helvetica and Courier."""

import pytest

from stand import Layout
from stand.report.pages import metrics


@pytest.mark.parametrize(
    ("font", "character", "thousandths"),
    [
        ("Times New Roman", "W", 944),
        ("Times New Roman", "'", 180),  # quotesingle, and not quoteright
        ("Times New Roman", "é", 444),
        ("Times New Roman", "č", 444),
        ("Arial", "Ü", 722),
        ("Arial", "í", 278),  # wider than i
        ("Courier New", "ß", 600),
    ],
)
def test_a_character_is_as_wide_as_adobe_states(font, character, thousandths):
    assert metrics.measure(Layout(font=font, size=10))(character) == pytest.approx(thousandths / 100)
