"""SAS's rounding, and its formats of numbers. Each gives text of at most `width` characters, without padding."""

import math

_LEAST_PLAIN = 1e-5  # SAS's manual has decimals wherever a digit shows, but it prints 0.000005 as 5E-6


def sas_round(value: float, unit: float) -> float:
    """Round as SAS does: a half goes away from zero, and so does what falls short of it by rounding error alone."""
    units = abs(value) / unit
    if not math.isfinite(units):
        return value
    count = math.floor(units + 0.5 + min(1e-12 * units, 1e-6))
    per_one = round(1 / unit)
    size = count / per_one if math.isclose(per_one * unit, 1) else count * unit
    return math.copysign(size, value) if count else 0.0


def fixed(value: float, width: int, decimals: int) -> str:
    """Write w.d. A number that is too wide loses its leading zero, then its decimals, and then is written by BEST."""
    text = _decimal(value, width, decimals) or best(value, width)
    # What is below zero keeps its sign, even if it is rounded to -0.0.
    return f"-{text}" if value < 0 and text[0] not in "-*" and len(text) < width else text


def zero_padded(value: float, width: int, decimals: int) -> str:
    text = _decimal(value, width, decimals)
    return text.zfill(width) if text else best(value, width)


def comma(value: float, width: int, decimals: int) -> str:
    text = _digits(value, decimals, ",")
    return text if len(text) <= width else fixed(value, width, decimals)


def dollar(value: float, width: int, decimals: int) -> str:
    for separator in (",", ""):
        text = _digits(value, decimals, separator)
        if len(text) < width:
            return f"-${text[1:]}" if text.startswith("-") else f"${text}"
    return fixed(value, width, decimals)


def percent(value: float, width: int, decimals: int) -> str:
    """Write a percentage. Three columns are kept for the sign and for the parentheses of a negative number."""
    text = fixed(abs(value) * 100, width - 3, decimals) + "%"
    return f"({text})" if value < 0 else text


def pvalue(value: float, width: int, decimals: int) -> str:
    decimals = decimals or min(4, width - 2)
    least = 10.0**-decimals
    return f"<{fixed(least, width - 1, decimals)}" if value < least else fixed(value, width, decimals)


def best(value: float, width: int, _: int = 0) -> str:
    """Write as many significant digits as fit, with an exponent for a number that is too large or too small."""
    plain = _decimal(value, width, min(width, max(0, 14 - _exponent(value))), bare=width < 3)
    if "." in plain:
        plain = plain.rstrip("0").rstrip(".") or "0"
    if plain and (abs(value) >= 0.01 or value == 0 or (abs(value) >= _LEAST_PLAIN and float(plain))):
        return plain
    for decimals in range(min(width, 14), -1, -1):
        mantissa, exponent = f"{value:.{decimals}E}".split("E")
        if len(f"{mantissa}E{int(exponent)}") <= width:
            return f"{mantissa.rstrip('0').rstrip('.')}E{int(exponent)}"
    return plain or "*" * width


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _digits(value: float, decimals: int, separator: str = "") -> str:
    # Beyond 12 digits ROUND's allowance for rounding error would reach the digits that are shown.
    rounded = sas_round(value, 10.0**-decimals) if decimals + _exponent(value) < 12 else value + 0.0  # no -0
    return f"{rounded:{separator}.{decimals}f}"


def _decimal(value: float, width: int, decimals: int, *, bare: bool = True) -> str:
    """Return the number with as many of these decimals as fit, or nothing. With `bare` it may start with its point."""
    for places in range(decimals, -1, -1):
        text = _digits(value, places)
        if len(text) > width and bare and text.startswith(("0.", "-0.")):
            text = text.replace("0.", ".", 1)
        if len(text) <= width:
            return text
    return ""
