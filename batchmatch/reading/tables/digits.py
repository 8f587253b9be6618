"""Plain decimal numbers from bytes, a whole column at a time, each rounded correctly.

pandas is slower at this even when the column is handed to it as bytes: read_csv takes 2 to 3 times as long, and
to_numeric 4 to 10 times. Neither tells which decimal mark each cell has, which is the evidence that settles "1,234".
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from batchmatch.model.arrays import Bools, Floats
from batchmatch.reading.tables.cells import Bytes, TextCells

_WIDTH = 24
_POWERS = np.array([float(10**power) for power in range(_WIDTH + 1)])
_LONG_POWERS = np.cumprod([1, *[10] * _WIDTH], dtype=np.longdouble)
_HAS_LONG = np.finfo(np.longdouble).nmant >= 63


class Digits(NamedTuple):
    """For each cell, what `spelling.Spelt` says of one."""

    values: Floats  # nan where the cell is not a sign, digits and at most one mark
    marks: Bytes
    doubtful: Bools


def plain_numbers(cells: TextCells) -> Digits:
    size = len(cells.starts)
    result = Digits(np.empty(size), np.empty(size, np.uint8), np.empty(size, np.bool_))
    for own, chunk in cells.chunks():
        result.values[own], result.marks[own], result.doubtful[own] = _parse(chunk)
    return result


def _parse(cells: TextCells) -> Digits:
    width = int(np.clip(cells.sizes.max(), 2, _WIDTH))
    text = np.ascontiguousarray(cells.matrix(width)[:, :width].T)  # [place, cell]
    digit = text - np.uint8(ord("0"))
    is_digit, is_mark = digit < 10, (text == ord(".")) | (text == ord(","))
    negative = text[0] == ord("-")
    signed = negative | (text[0] == ord("+"))
    digits, marks = is_digit.sum(axis=0, dtype=np.uint8), is_mark.sum(axis=0, dtype=np.uint8)
    plain = (digits > 0) & (marks <= 1) & (digits + marks + signed == cells.sizes)
    digit *= is_digit
    shift = is_digit * np.uint8(9) + np.uint8(1)
    whole: NDArray[Any] = np.zeros(text.shape[1], dtype=np.uint64 if width > 9 else np.uint32)
    after, seen = np.zeros_like(digits), np.zeros_like(plain)
    for place in range(width):
        if place >= 19:
            plain &= (whole < 10**18) | ~is_digit[place]
        whole *= shift[place]
        whole += digit[place]
        after += seen & is_digit[place]
        seen |= is_mark[place]
    # A whole number below 2**53 and a power of ten up to 10**22 are exact, so their quotient is rounded once.
    values = whole / _POWERS.take(after)
    long = np.flatnonzero(plain & ((whole > np.uint64(2**53)) | (after > 22)))
    if len(long):
        values[long] = _long_quotients(whole[long].astype(np.longdouble) / _LONG_POWERS[after[long]])
    np.negative(values, out=values, where=negative)
    values[~plain] = np.nan
    doubtful = plain & (after == 3) & (digits > 3) & (digits <= 6) & (np.where(signed, text[1], text[0]) != ord("0"))
    return Digits(values, (text * is_mark).max(axis=0) * plain, doubtful)


def _long_quotients(quotients: NDArray[np.longdouble]) -> Floats:
    """Rounding a second time is right unless it starts exactly halfway between two floats. Those become nan."""
    values = quotients.astype(np.float64)
    left = np.abs((quotients - values).astype(np.float64)) / np.spacing(values)
    return np.where((left != 0.5) & (left != 0.25) & _HAS_LONG, values, np.nan)
