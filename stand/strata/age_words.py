"""The words of age labels in each language, and their translation into signs."""

import re
import unicodedata

from stand.data.values import fold

# Each word stands for a sign. Those in capitals depend on their place, which `_GRAMMAR` settles:
# LESS and MORE ("under 5", "4 and under"), FROM ("from 65", "from 5 to 9"), and BELOW, which follows its number.
_LANGUAGES = {
    "English": {
        "": "year years yr yrs y age ages aged of old between than",
        "-": "to through and or &",
        "LESS": "under below less younger y_lt",
        "MORE": "over above older more greater plus up",
        "FROM": "from at·least y_ge",
        "<=": "up·to",
        "1": "one",
    },
    "French": {
        "": "an ans âge de d' d’ entre révolus",
        "-": "à a et ou",
        "LESS": "moins",
        "MORE": "plus",
        "FROM": "à·partir",
        "<=": "jusqu'à",
        "1": "un",
    },
    "German": {
        "": "jahr jahre jahren -jährige -jährig alter im als alt",
        "-": "bis und oder u.",
        "LESS": "unter jünger",
        "MORE": "über mehr älter",
        "FROM": "ab von",
        "1": "ein einem",
    },
    "Spanish": {
        "": "año años anos edad de entre",
        "-": "a o",
        "LESS": "menos menor menores",
        "MORE": "más mas mayor mayores",
        "FROM": "desde",
        "<=": "hasta",
        "1": "un",
    },
    "Japanese": {"": "歳 才 満", "-": "~ 〜 から", "LESS": "以下", "MORE": "以上", "BELOW": "未満"},
}
_SIGNS = {
    word.replace("·", " "): sign
    for language in _LANGUAGES.values()
    for sign, words in language.items()
    for word in words.split()
}
# Words may run together, as in 65AndOver, so the longest one is taken first.
_WORD = re.compile("|".join(map(re.escape, sorted(_SIGNS, key=len, reverse=True))))

_TIDYING = (
    (r"^\.+", ""),  # the Census Bureau's indentation
    (r"^[a-z ]+\((.*\d.*)\)$", r"\1"),  # Adults (18-64 years)
    (r"^(\d\d?[:)]|[a-z][.:)]|\d\d?\.) +(?=\S)", ""),  # a number or letter in front, for sorting
    (r"^\(-0\.\d+,", "[0,"),  # pandas.cut with include_lowest
    (r"^\[([^,]*)\]$", r"\1"),  # the WHO's [0-4] and [85+]
    (r"(?<=\d)\.9+(?!\d)|(?<=\d)\.0(?!\d)", ""),
    (r"[‐‑‒–—−]|(?<=\d)_(?=\d)|(?<=\d) y (?=\d)|\.\.", "-"),
    (r"≥|=>|≧", ">="),
    (r"≤|=<|≦", "<="),
    (r"(?<=yr)\.|(?<=yrs)\.|(?<=[a-z])\.$", ""),
    (r"^y(lt|ge)", r"y_\1"),
    (r"^(\d+) ?([ao]|an)$(?<!\d an)", "?"),  # 2a is a stage, not the ages from 2
    (r"inf(?=[\])]$|,)", "INF"),
)
_GRAMMAR = (
    (r"(?<=\d)\s+(?=\d)", "?"),  # two numbers with nothing between them are not one
    (r"\s", ""),
    (r"-+", "-"),
    (r"(\d+)BELOW", r"<\1"),
    (r"(?<=\d)(-?MORE|-\+)$", "+"),
    (r"(?<=\d)-?LESS$", "]"),
    (r"(?<=\d)MORE(?=[<\d])", "-"),
    (r"^FROM(?=\d+\+?$)", ">="),
    (r"^FROM", ""),
    (r"LESS", "<"),
    (r"MORE", ">"),
    (r"^-(?=<)", ""),  # bis unter 15
    (r"^\+(\d+)$|^(\d+)(<=|-)$", r"\1\2+"),
    (r"^(\d+)<$", r">\1"),
)


def in_signs(label: str) -> str:
    """Put a label into numbers and signs, as far as its words are known: '45 bis unter 65' becomes '45-<65'."""
    text = fold(unicodedata.normalize("NFKC", label))
    for pattern, plain in _TIDYING:
        text = re.sub(pattern, plain, text)
    text = _WORD.sub(lambda word: f" {_SIGNS[word[0]]} ", text)
    for pattern, plain in _GRAMMAR:
        text = re.sub(pattern, plain, text)
    return text
