"""What the text of one cell is: a number in one of its many spellings, a code, or words."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from batchmatch.reading.units import common_unit, prefix_factor

BLANK, NUMBER, CODE, WORDS, STAND_IN = " ", "n", "c", "w", "x"

NOT_MEASURED = frozenset({"nan", "na", "<na>", "null"})  # what programs write for an absent number

_MINUS = str.maketrans(dict.fromkeys("−–‐‑‒", "-") | {"’": "'"})
_NUMBER = re.compile(r"([+-]?) ?([.,]?[0-9](?:[0-9.,]|[ '][0-9]{3})*)(?:[eEdD]([+-]?[0-9]{1,4}))? *([^0-9]*)")
_SCIENTIFIC = re.compile(r"[+-]?[0-9]\.[0-9]+[eE][+-]?[0-9]+")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*")
_FRACTION = re.compile(r"([+-]?)(?:([0-9]{1,4})[ -])?([0-9]{1,3})/(2|4|8|16|32|64|128)(?![0-9]) *([^0-9]*)")
_FRACTION_SIGNS = {ord(sign): " " + unicodedata.normalize("NFKC", sign) for sign in "¼½¾⅛⅜⅝⅞"}
_LETTER_AS_POINT = re.compile(r"([0-9]{1,3})([RpnuμmkKMG])([0-9]{1,3})|([0-9]+)R")  # 4k7, 1R5, 470R
_STAND_IN = re.compile(
    r"[-–—?*./]{1,3}|n[/.]a\.?|#[A-Z/0]+[!?]?|[+-]?inf(inity)?|none|err(or)?|[<>≤≥]=? ?[-+]?[.,]?\d[\d.,]* ?\S{0,4}",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=_*~+|:`─═— ]+")


class Spelt(NamedTuple):
    value: float  # where in doubt, with the mark as a decimal mark
    mark: str  # the decimal mark that the spelling shows or implies; "" for a plain whole number
    doubtful: bool  # as in 1,234: the mark may also part thousands
    unit: str  # whatever follows the number


def spell(text: str) -> Spelt | None:
    if len(text) > 100:
        return None
    if _SCIENTIFIC.fullmatch(text):  # whole files are written so: spare them the rest
        return Spelt(float(text), ".", False, "")
    if not text.isascii():
        text = " ".join(re.sub("[²³¹⁰-⁹]", "?", text).translate(_FRACTION_SIGNS).split())
        text = unicodedata.normalize("NFKC", text).translate(_MINUS).replace("⁄", "/")
    found = _NUMBER.fullmatch(text)
    if not found or found[4] == "R":
        return _fraction(text) or _letter_as_point(text)
    sign, digits, exponent, unit = found.groups()
    grouped = _GROUPED.fullmatch(digits)
    doubtful = bool(grouped and grouped[1] in ".," and digits.count(grouped[1]) == 1 and not exponent)
    cut = max(digits.rfind("."), digits.rfind(","))
    if cut < 0 or (grouped and digits.count(grouped[1]) > 1):
        whole, fraction, mark = digits, "", {".": ",", ",": "."}.get(digits[cut], "")
    else:
        whole, fraction, mark = digits[:cut], digits[cut + 1 :], digits[cut]
    if whole and not whole.isdigit():
        if not _GROUPED.fullmatch(whole) or (mark and mark in whole):
            return None
        whole = re.sub(r"\D", "", whole)
    fraction = fraction.replace(" ", "")
    if fraction and not fraction.isdigit():
        return None
    return Spelt(float(f"{sign}{whole or 0}.{fraction}e{exponent or 0}"), mark, doubtful, unit)


def _fraction(text: str) -> Spelt | None:
    """Fractions of an inch, such as 33/64 and 1 1/4."""
    found = _FRACTION.fullmatch(text)
    if not found or int(found[3]) >= int(found[4]):
        return None
    size = int(found[2] or 0) + int(found[3]) / int(found[4])
    return Spelt(-size if found[1] == "-" else size, "", False, found[5])


def _letter_as_point(text: str) -> Spelt | None:
    found = _LETTER_AS_POINT.fullmatch(text)
    if not found:
        return None
    return Spelt(float(f"{found[1] or found[4]}.{found[3] or 0}"), "", False, (found[2] or "").strip("R"))


def has_prefix(text: str) -> bool:
    """Whether it is a number with at most a prefix, such as 470, 10K or 4K7."""
    spelt = spell(text)
    return spelt is not None and (not spelt.unit or prefix_factor(spelt.unit) is not None)


def is_fraction(text: str) -> bool:
    return re.search(r"\d[/⁄]\d|[¼-¾⅛-⅞]", text) is not None


@lru_cache(maxsize=1 << 14)
def kind_of(text: str) -> str:
    if not text:
        return BLANK
    spelt = spell(text)
    if spelt and _is_plainly_number(spelt, text):
        return NUMBER
    if text.lower() in NOT_MEASURED or _STAND_IN.fullmatch(text):
        return STAND_IN
    return CODE if re.search(r"\d", text) and text.count(" ") < 2 else WORDS


def _is_plainly_number(spelt: Spelt, text: str) -> bool:
    """12A and 4K7 are codes unless they stand among the readings, where 12 A, 1.2A, 12mm and 4k7 are numbers."""
    if not spelt.unit:
        return "R" not in text
    plain = len(spelt.unit) > 1 or spelt.unit in 'gV%"°Ωk' or bool(spelt.mark) or " " in text
    return plain and bool(common_unit(spelt.unit) or prefix_factor(spelt.unit))


def shape_of(row: list[str]) -> str:
    """A letter for each cell's kind."""
    return "".join(map(kind_of, row)).rstrip()


def weight_of(shape: str) -> int:
    """How much a row looks like measurements. "Batch, 42" counts for less than "B7, 35.01"."""
    return (shape.count(NUMBER) + shape.count(CODE)) ** 2 if NUMBER in shape else 0


def pattern_of(code: str) -> str:
    """What the codes of one series have in common."""
    return re.sub(r"\d+", "9", code)


def is_rule(row: list[str]) -> bool:
    text = "".join(row)
    return (_RULE.fullmatch(text) is not None and max(map(len, row)) >= 3) or text.startswith("```")


def is_comment(first_cell: str) -> bool:
    """#12 is an id, and #N/A a reading."""
    return first_cell.startswith(("#", "//")) and not first_cell[1:2].isdigit() and kind_of(first_cell) != STAND_IN
