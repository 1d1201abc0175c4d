"""Fail if anything is in sight that a user with nothing but Python would lack."""

import shutil
import sys
from pathlib import Path

import matplotlib
from matplotlib import font_manager

fonts = {*font_manager.findSystemFonts(), *(entry.fname for entry in font_manager.fontManager.ttflist)}
in_sight = sorted(font for font in fonts if not Path(font).is_relative_to(matplotlib.get_data_path()))
in_sight += filter(None, map(shutil.which, ("soffice", "java", "pdftotext", "fc-list")))
in_sight += map(str, Path("..").glob("shared"))
if in_sight:
    sys.exit("These should be hidden:\n" + "\n".join(in_sight))
