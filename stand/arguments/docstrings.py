"""The numpydoc entries of the parameters that several functions share. A docstring names one as $name."""

import inspect
import re
import string
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRIES = """
group_order : list or str, optional
    The groups' values in the order wanted, or a variable that orders them, such as TRT01AN.
group_lblist : str, list or dict, optional
    The groups' labels. A list follows the groups' order and is easy to swap by mistake; a dict such as
    {1: "Placebo", 2: "Active"} is safer.
versus : str or float, optional
    The group with which each other group is compared. By default every pair is compared.
total : bool, default False
    Add all groups together as one more group, which is in no comparison.
ref_weight : str or 1, optional
    The weights' variable in `refpop`, if it is not RATIO; or 1 if its rows are subjects.
ref_strata : dict, optional
    The reference's name for each variable that it calls otherwise, as in {"agegrp": "AgeGroup"}. In stdrate(),
    the names may also be those of `population`.
age_breaks : list of int or dict, optional
    The first age of each band, to cut a numeric age: [0, 18, 65] gives 0-17, 18-64 and 65+. Without it, each year of
    age is a stratum.
age_range : {"study", "reference"}, optional
    For a study that lacks some of the reference's ages. "study", the default, rescales the reference to the study's
    ages; "reference" makes the other ages empty strata.
empty_strata : {"rescale", "common", "zero", "error"}, default "rescale"
    For a stratum in which a group has nobody. "rescale" drops it for that group, so the groups have different
    standards; "common" drops it for all; "zero" keeps its weight with a rate of 0; "error" refuses.
alpha : float, default 0.05
    The confidence limits have the level 1 - alpha, so 0.05 gives 95% limits.
round : float, default 0.1
    Figures are printed to the nearest such unit. The data sets are never rounded.
match : {"fold", "exact"}, default "fold"
    "fold" matches levels whatever their case and outer blanks; "exact" tells "F" from "f", as SAS does.
where : str, optional
    A SAS condition on the rows of the first data set. As in SAS, a missing value is the lowest, so "age < 18" keeps it.
encoding : str or dict, optional
    The files' encoding, such as "wlatin1" or "shift-jis", where it is not declared or is declared wrongly.
catalog : path, optional
    A .sas7bcat file of formats, whose labels are then printed and can be matched.
sheet : str, int or dict, optional
    A workbook's sheet, by name or number. By default it is the sheet that has the variables.
decimal : {".", ","} or dict, optional
    The decimal mark of numbers that are stored as text. It is needed only where the file leaves it in doubt.
date_order : {"dmy", "mdy"} or dict, optional
    Whether 01/02/2021 has the day or the month first. It is needed only where the column leaves that in doubt.
reader : {"auto", "pyreadstat", "fast"}, default "auto"
    The reader of a SAS7BDAT file. "auto" chooses one.
libs : dict, optional
    For a libref, a fileref, or a folder of another machine, the path to use here.
title : str, list or dict, optional
    Up to ten titles, as text, a list, a dict by line number, or SAS's TITLE statements.
foot : str, list or dict, optional
    Up to ten footnotes, in the same forms.
layout : Layout, optional
    The paper, the font and the rest of a house style.
out : path or list of paths, optional
    The file or files to write, such as .rtf, .docx, .pdf or .xlsx. Without it, nothing is written or printed.
"""
_ENTRY = re.compile(r"^\**([\w, ]+) : .*((?:\n +.*)+)", re.MULTILINE)
_SHARED = {entry[1]: entry[0] for entry in _ENTRY.finditer(_ENTRIES)}
_SHARED["out_or_plots"] = """out : path or list of paths, optional
    The file or files to write, such as .rtf, .docx or .xlsx. A .pdf gets the plots here; for the report as PDF, use
    `ods` or save(path, "report")."""
_SHARED["files"] = "\n".join(_SHARED[name] for name in ("encoding", "catalog", "sheet", "decimal", "date_order"))
_SHARED["report"] = "\n".join(_SHARED[name] for name in ("title", "foot", "layout"))


def documented(function: Function) -> Function:
    """Fill in the shared entries of the function's docstring. Under `python -OO` it has none."""
    function.__doc__ = function.__doc__ and string.Template(inspect.cleandoc(function.__doc__)).safe_substitute(_SHARED)
    return function


def described(function: Callable[..., Any]) -> list[tuple[list[str], str]]:
    """Return the names and the text of each entry under Parameters, for messages and the command line's help."""
    parameters = (inspect.getdoc(function) or "").partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    return [(names.split(", "), " ".join(text.split())) for names, text in _ENTRY.findall(parameters)]
