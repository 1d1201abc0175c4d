"""The one parser of HTML tables, as the reader of data and the reader of reports use it."""

from stand.comparison.readers import html
from stand.errors import Log
from stand.readers.sheets import markup

PAGE = "<table><tr><th rowspan=2>Age<th colspan=2>Cases &amp; time<tr><td>n<td>years<tr><td>&lt;5<td>3<td>1.5</table>"


def test_a_sheet_places_unclosed_cells_around_the_spanning_ones(tmp_path):
    (tmp_path / "a.xls").write_text(PAGE)
    (sheet,) = markup.sheets(tmp_path / "a.xls", "a", None, Log())
    assert dict(sheet.rows()) == {
        1: {1: "Age", 2: "Cases & time"},
        2: {2: "n", 3: "years"},
        3: {1: "<5", 2: "3", 3: "1.5"},
    }


def test_a_report_places_unclosed_cells_around_the_spanning_ones():
    rows = [[cell.text for cell in row.cells] for row in html.read(PAGE, "a").parts[:-1]]
    assert rows == [["Age", "Cases & time"], ["", "n", "years"], ["<5", "3", "1.5"]]
