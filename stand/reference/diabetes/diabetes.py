"""Type 2 diabetes by therapy, standardized for age and gender. Edit this file and run it again."""

from pathlib import Path

from stand import ods, stand

here = Path(__file__).parent

with ods(here / "diabetes.rtf", here / "diabetes.docx"):
    result = stand(
        indat=here / "exampdat.sas7bdat",
        refpop=here / "stand.sas7bdat",
        outcome_var="Diabetes",
        measure_var="Yes",
        group_var="therapy",
        group_lblist="Treated, Untreated",
        adj_varlist="agegrp gender",
        adj_lblist="Age Group, Gender",
        title=["Table 14.2.1", "Patients Evaluable for Type 2 Diabetes at One Year"],
        foot="Rates are standardized to the age and gender distribution of all enrolled treated patients.",
    )

if __name__ == "__main__":
    print(result)
