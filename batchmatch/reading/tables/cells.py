"""The cells of one column. Text stays in the file's bytes until it is needed, so that large files read quickly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from batchmatch.model.arrays import Bools, Floats, Ints, Texts

Bytes = NDArray[np.uint8]

WINDOW = 64  # cells up to this many bytes are handled as rows of a matrix; every buffer has this much padding
_MIXERS = np.random.default_rng(0).integers(2**62, 2**63, WINDOW // 8, dtype=np.uint64) | np.uint64(1)
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


def buffer_of(content: bytes) -> Bytes:
    return np.frombuffer(content + bytes(WINDOW + 8), dtype=np.uint8)


def objects(texts: list[str]) -> Texts:
    return np.fromiter(texts, dtype=object, count=len(texts))


@dataclass(frozen=True, eq=False)
class TextCells:
    """Stretches of a UTF-8 buffer, none of which holds a NUL."""

    buffer: Bytes
    starts: Ints
    sizes: Ints

    def take(self, rows: Ints) -> "TextCells":
        return TextCells(self.buffer, self.starts[rows], self.sizes[rows])

    def blank(self) -> Bools:
        return np.asarray(self.sizes == 0)

    def first_bytes(self) -> Bytes:
        return self.buffer[self.starts] * (self.sizes > 0)

    def last_bytes(self) -> Bytes:
        return self.buffer[self.starts + self.sizes - 1] * (self.sizes > 0)

    def matrix(self, width: int) -> Bytes:
        """The first `width` bytes of each cell, and zeros after its end. The width is rounded up to a multiple of 8."""
        words = np.ndarray((len(self.buffer) - 7,), dtype="<u8", buffer=self.buffer, strides=(1,))
        result = np.empty((len(self.starts), max(1, -(-width // 8))), dtype="<u8")
        for i in range(result.shape[1]):
            kept = _LOW_BYTES.take(self.sizes - 8 * i if i else self.sizes, mode="clip")
            np.bitwise_and(words[8 * i :][self.starts], kept, out=result[:, i])
        return result.view(np.uint8)

    def texts(self) -> Texts:
        if self._width >= WINDOW or len(self.starts) < 32:
            data = self.buffer.data
            spans = zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
            return objects([str(data[start : start + size], "utf-8") for start, size in spans])
        # One split makes all the strings, several times faster than a slice for each.
        matrix = self.matrix(self._width + 1)
        matrix[:, -1] = 0xFF  # no byte of UTF-8
        joined = matrix.tobytes().translate(bytes([*range(255), 0]), b"\0")
        return objects(joined[:-1].decode().split("\0"))

    def fingerprints(self) -> NDArray[np.uint64]:
        """Equal texts have equal fingerprints; different ones nearly always differ."""
        words = self.matrix(min(self._width, WINDOW)).view("<u8")
        result = words[:, 0].copy()
        for i in range(1, words.shape[1]):
            mixed = words[:, i] * _MIXERS[i]
            result += (mixed ^ (mixed >> np.uint64(29))) * _MIXERS[0]
        return result

    @cached_property
    def _width(self) -> int:
        return int(self.sizes.max(initial=0))


@dataclass(frozen=True, eq=False)
class NumberCells:
    """Numbers that were never text."""

    values: Floats | Ints

    def blank(self) -> Bools:
        return np.isnan(self.values)

    def texts(self) -> Texts:
        return objects([cell_text(value) for value in self.values.tolist()])


Cells = TextCells | NumberCells


def text_cells(texts: list[str]) -> TextCells:
    buffer = buffer_of("\0".join(texts).encode(errors="replace"))
    ends = np.flatnonzero(buffer == 0)[: len(texts)]
    starts = np.concatenate([[0], ends[:-1] + 1])[: len(texts)]
    return TextCells(buffer, starts, ends - starts)


def as_text(cells: Cells) -> TextCells:
    return cells if isinstance(cells, TextCells) else text_cells(cells.texts().tolist())


def cell_text(value: object) -> str:
    """A value from a workbook or from Python, as a CSV file would hold it."""
    if isinstance(value, float):
        return "" if value != value else str(int(value)) if value.is_integer() and abs(value) < 1e16 else str(value)
    return "" if value is None else str(value).replace("\0", "").strip()
