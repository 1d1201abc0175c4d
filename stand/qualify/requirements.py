"""State what the package must do, which cases show it, and what no case can show."""

from collections.abc import Callable, Iterable
from functools import partial

from stand.qualify import system_checks
from stand.qualify.cases import Check

SAS, PUBLISHED, SOFTWARE, PAPER = "printed by SAS", "published", "independent software", "derived on paper"
SITE = "the site's own"
READ_BACK = "write and read-back"

# Each requirement, with the names of its cases. Users' validation files cite them by number, so new ones go at the end.
REQUIREMENTS = {
    "stand() reads SAS7BDAT files and gives crude and standardized rates, and P for their difference.": (
        "diabetes_stand"
    ),
    "stand() gives binomial and Poisson standard errors and limits, and every pair of three groups.": (
        "paper_stand_binomial paper_stand_poisson"
    ),
    "stand() compares each group with a reported rate.": "paper_stand_binomial",
    "A stratum in which a group has nobody is dropped, and the weights are rescaled.": "paper_stand_empty_stratum",
    "Age bands are joined to a standard population by their range.": "paper_standard_population",
    "stdrate() gives directly standardized rates with normal limits.": (
        "tiny_direct_rate alaska_florida_direct_rate_ratio prostate_direct_six_periods"
    ),
    "stdrate() gives the ratio of two standardized rates, overall and by stratum.": "alaska_florida_direct_rate_ratio",
    "stdrate() gives lognormal, gamma and Dobson limits.": (
        "downs_lognormal downs_gamma downs_gamma_conservative downs_gamma_midp downs_dobson"
    ),
    "stdrate() gives SMRs and indirectly standardized rates and risks, overall and by stratum.": (
        "florida_indirect_rate factory_indirect_risk_af blindness_smr_error_factor"
    ),
    "stdrate() gives Mantel-Haenszel differences and ratios of risks.": "school_mh_risk_diff factory_mh_risk_ratio_af",
    "stdrate() gives Mantel-Haenszel differences and ratios of rates.": "doctors_mh_rate_diff doctors_mh_rate_ratio",
    "stdrate() gives attributable fractions.": "factory_indirect_risk_af factory_mh_risk_ratio_af",
    "pie() counts subjects, events and person-years by age, and gives incidence rates.": "pie_three_subjects",
    "pie() gives cumulative incidence, unadjusted and adjusted for death, with left truncation.": "pie_cohort",
    "Printed numbers are rounded as SAS's ROUND does.": "rounding",
    "RTF, DOCX, HTML and listings hold the result's numbers and the user's text.": (
        "write_rtf write_docx write_html write_lst"
    ),
    "XPT, CSV and XLSX files hold the unrounded data sets.": "write_xpt write_csv write_xlsx",
    "compare() tells equal tables from different ones.": "write_rtf write_docx write_lst",
    "A SAS driver program runs unchanged.": "sas_driver",
    "Bad input is refused with its cause, and every row is accounted for.": "refusals",
    "stdrate() gives Wilson limits of a standardized risk, and score limits and tests of its difference and ratio.": (
        "risk_common_score_diff risk_common_score_ratio risk_common_score_mh risk_rare_score_diff "
        "risk_rare_score_ratio risk_rare_score_mh risk_trial_score_diff risk_trial_score_ratio risk_trial_score_mh "
        "merck_score_diff"
    ),
    "incidence() gives rates of first events and of all events by term, crude and standardized, with their limits.": (
        "ae_on_treatment_first ae_on_treatment_all ae_edges_first ae_edges_all"
    ),
    "person_time() gives days at risk and events by attained age and calendar period.": (
        "lexis_cohort_inclusive lexis_cohort_exclusive lexis_edges_inclusive lexis_edges_exclusive"
    ),
    "Rows that total other rows are left out with a warning. A clean table gets no warning.": (
        "trap_subtotals trap_none paper_wonder_export"
    ),
    "A population or a subject that stands on several rows gets a warning.": (
        "trap_repeated_population trap_repeated_subjects"
    ),
    "A code such as 999 is no age. Ages that are not cut into bands, or that the study lacks, get a warning.": (
        "trap_age_code trap_single_years trap_lacking_ages trap_lacking_ages_as_zero"
    ),
    "A censoring flag, and a flag that is Y or blank, are counted as asked. Their misuse gets a warning.": (
        "trap_censor trap_censor_as_event trap_blank_flag trap_blank_flag_as_no"
    ),
    "Swapped labels, and persons with fractions, get a warning.": "trap_swapped_labels trap_fractions",
    "The enrolled subjects can be the standard.": "diabetes_enrolled",
    "Raw exports are read with their titles, remarks, decimal commas and age labels, whatever the kind of file.": (
        "paper_wonder_export paper_german_export read_kinds"
    ),
    "stdrate() takes its denominators from a file of their own, also a wide one, or takes rates without them.": (
        "paper_wide_population paper_rates_alone"
    ),
    "stdrate() forms strata from formatted values, and runs without strata.": "paper_formatted_strata paper_exact_smr",
    "stdrate() gives the exact P of an SMR, Sato's variance, and a test that the strata's effects are alike.": (
        "paper_exact_smr paper_sato paper_homogeneity"
    ),
    "stand() gives a total, a ratio to one group, and a standard of the strata that all groups have.": (
        "paper_clinical_table paper_common_strata"
    ),
    "incidence() gives risks by term, and counts a subject once in each.": "paper_incidence_risk",
    "A stored house style is applied, and as_table() rounds as SAS does.": "house_style",
    "A report is written as PDF, with a page and a bookmark for each table.": "write_pdf",
    "compare() sees through a site's style and takes it over, but passes no other number or row.": "legacy_table",
    "A program's macros, DATA steps, SQL and procedures follow SAS's documented rules.": "sas_rules legacy_table",
    "A step outside the subset is skipped, and no analysis runs on what it may have changed.": "sas_skips",
    "The readers of large CSV and SAS7BDAT files lose no row and change no value.": "read_large_csv read_pages",
}

# The kind of evidence behind each case, by the start of its name.
EVIDENCE = {
    **dict.fromkeys(("alaska", "factory", "florida", "school", "tiny"), SAS),
    **dict.fromkeys(("blindness", "diabetes", "merck", "pie_three", "prostate"), PUBLISHED),
    **dict.fromkeys(("ae_", "doctors", "downs", "lexis", "pie_cohort", "risk"), SOFTWARE),
    **dict.fromkeys(("paper", "trap"), PAPER),
}

_EXAMPLE = "Mo, Li and Zimmermann, the worked example"
_WRITTEN = "The published diabetes example, written and then read by this package's own readers"
_ROUNDED = "SAS's documentation and users' reports; the package's reference/sas_round.csv has each address"
_COUNTED = "The diabetes example. The file's parts are counted, and its text is not read"
_SIMULATED = "The driver of the migration guide. Its simulated legacy table was computed with pandas, and not with SAS"
# Each has its checks, its source and its kind of evidence.
SYSTEM_CASES: dict[str, tuple[Callable[[], Iterable[Check]], str, str]] = {
    "rounding": (system_checks.rounding, _ROUNDED, SAS),
    **{f"write_{x}": (partial(system_checks.document, x), _WRITTEN, READ_BACK) for x in ("rtf", "docx", "html", "lst")},
    **{f"write_{x}": (partial(system_checks.dataset, x), _WRITTEN, READ_BACK) for x in ("xpt", "csv", "xlsx")},
    "sas_driver": (system_checks.driver, f"{_EXAMPLE}, run from a .sas program", PUBLISHED),
    "refusals": (system_checks.refusals, f"{_EXAMPLE}'s row counts; three faulty calls", PUBLISHED),
    "house_style": (system_checks.house_style, f"{_EXAMPLE}, in another style", PUBLISHED),
    "write_pdf": (system_checks.pdf, _COUNTED, READ_BACK),
    "read_kinds": (system_checks.kinds_of_file, "The table of the case trap_none, saved by other libraries", PAPER),
    "read_large_csv": (system_checks.large_csv, "The table of the case trap_none, 100,000 times", PAPER),
    "read_pages": (system_checks.page_scan, f"{_EXAMPLE}'s counts", PUBLISHED),
    "sas_rules": (system_checks.rules, "Small programs, worked by the rules in SAS's documentation", PAPER),
    "sas_skips": (system_checks.skips, "The driver of the migration guide, with one more step", PAPER),
    "legacy_table": (system_checks.legacy_table, _SIMULATED, SOFTWARE),
}

NOT_VERIFIED = (
    "The authors of this package had no SAS. Agreement with it is shown only for the cases marked 'printed by SAS'.",
    "The source of the %stand macro is not public. Its limits (1.96 SE, unclipped), its handling of empty strata and "
    "missing values, and rprate follow the paper or are this package's choices. A site's copy may differ.",
    "Gamma, lognormal, Poisson and Byar limits, and the Mantel-Haenszel rate ratio, were not compared with SAS's "
    "print.",
    "The limits of the population attributable fraction were compared with SAS's print for risks with a ratio above 1 "
    "only.",
    "The PIE macro's own output was not available. pie() agrees with the paper's example and with R's survival and "
    "etm.",
    "SAS's ROUND is reproduced by a fit to its output for units from 1 to 1e-7, and not from its algorithm.",
    "Wilson, score, MOVER and Sato limits, the exact P of an SMR and the tests of homogeneity are not in PROC STDRATE. "
    "They were compared with other software or derived on paper; one score case is a SAS macro's recorded result.",
    "SAS has nothing like incidence() and person_time(). They were compared with R packages.",
    "The macro language, the DATA step, PROC SQL, the other procedures, functions and formats follow SAS's "
    "documentation. Some were tried on public listings, which are not part of this report. No listing was found for "
    "SET with BY, GROUP BY, UNION, weighted MEANS, UNIVARIATE, APPEND, or the guesses of PROC IMPORT.",
    "PROC STDRATE's BY processing, WHERE on the reference, missing counts and the names of some ODS columns follow "
    "documentation and third parties' reports.",
    "SAS gives no warning of the traps in data. It adds up subtotals and takes 999 for an age, so its figures then "
    "differ from this package's, unless levels are matched exactly. A total that no word marks may not be found.",
    "compare() was tried on public files from ODS RTF, ODS HTML and the listing, but on none from ODS EXCEL or Word.",
    "How a word processor shows the documents is not checked here: look at them in the one that you use.",
)
