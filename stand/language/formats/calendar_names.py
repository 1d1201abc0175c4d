"""Which of SAS's formats are of dates, and which of datetimes. Those of a time of day are neither."""

import re

_SEPARATOR = "[BCDNPS]?"
_ISO = "(B|E|IS|ND)8601"
_LENGTH = "[LMS]?"
# The European formats, as EURDFDD, have a twin for each language.
_LANGUAGE = "(AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|EUR|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE)DF"

# For each kind: the seconds in its unit, whether it shows the whole day, and its names.
_KINDS = (
    (
        86_400,
        True,
        f"DATE (DDMMYY|MMDDYY|YYMMDD){_SEPARATOR} XYYMMDD {_ISO}DA (WORD|WEEK)DAT[EX] JULIAN JULDATE PDJUL[GI] "
        f"WEEK[UVW] NLDATE(W|CP|{_LENGTH}) {_LANGUAGE}(DD|DE|WDX|WKX) MINGUO NENGO JNENGOW? "
        "JDATEY(MD|DW) HDATE HEBDATE",
    ),
    (
        86_400,
        False,
        f"YEAR QTRR? MONTH MONNAME DAY DOWNAME WEEKDAY JULDAY MONYY YYMON (MMYY|YYMM|YYQR?){_SEPARATOR} "
        f"NLDATE(MN|WN|YR|YW|(MD|YM|YQ){_LENGTH}) {_LANGUAGE}(DN|DWN|MN|MY) "
        "YYQZ YYWEEK[UVW] JDATE(MDW?|MNW|MON|QRW|QTR|SEM|SMW|WK|YMW?)",
    ),
    (
        1,
        True,
        f"DATETIME DATEAMPM MDYAMPM TWMDY {_ISO}(D[NTXZ]|LX) DTDATE DTWKDATX NLDATM(AP|CP|DT|WZ?|Z|{_LENGTH}) "
        f"{_LANGUAGE}DT JDATEYTW? JNENGOTW?",
    ),
    (1, False, f"DT(MONYY|YEAR|YYQC|WEEKV) NLDATM(MN|WN|YR|YW|TM|TZ|(MD|YM|YQ){_LENGTH})"),
)
_PATTERNS = [(seconds, is_whole, re.compile("|".join(names.split()))) for seconds, is_whole, names in _KINDS]


def seconds_per_unit(name: str) -> int:
    """Return 86,400 for the name of a format of dates, 1 for one of datetimes, and else 0."""
    return next((seconds for seconds, _, pattern in _PATTERNS if pattern.fullmatch(name)), 0)


def shows_a_part(name: str) -> bool:
    """Tell whether the format shows only a part of a date, such as its year."""
    return any(pattern.fullmatch(name) for _, is_whole, pattern in _PATTERNS if not is_whole)
