"""The cells of one column. Text stays in the file's bytes until it is needed, so that large files read quickly."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from batchmatch.model.arrays import Bools, Floats, Ints, Texts

Bytes = NDArray[np.uint8]

WINDOW = 64  # cells up to this many bytes are handled as rows of a matrix; every buffer has this much padding
_MIXERS = np.random.default_rng(0).integers(2**62, 2**63, WINDOW // 8, dtype=np.uint64) | np.uint64(1)
_LOW_BYTES = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)
_SPARE_BITS = np.array([0, *range(56, -1, -8)], dtype=np.uint64)
_END_TO_NUL = bytes([*range(255), 0])
_CHUNK = 1 << 14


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

    def take(self, rows: Ints | slice) -> "TextCells":
        return TextCells(self.buffer, self.starts[rows], self.sizes[rows])

    def blank(self) -> Bools:
        return np.asarray(self.sizes == 0)

    def end_bytes(self) -> tuple[Bytes, Bytes]:
        """The first and the last byte of each cell; 0 for an empty one."""
        first, last = np.empty((2, len(self.starts)), dtype=np.uint8)
        for own, chunk in self.chunks():
            filled = chunk.sizes > 0
            first[own] = self.buffer.take(chunk.starts) * filled
            last[own] = self.buffer.take(chunk.starts + chunk.sizes - 1) * filled
        return first, last

    def matrix(self, width: int) -> Bytes:
        """The first `width` bytes of each cell, and zeros after its end. The width is rounded up to a multiple of 8."""
        words = np.ndarray((len(self.buffer) - 7,), dtype="<u8", buffer=self.buffer, strides=(1,))
        result = np.empty((len(self.starts), max(1, -(-width // 8))), dtype="<u8")
        for i in range(result.shape[1]):
            kept = _LOW_BYTES.take(self.sizes - 8 * i if i else self.sizes, mode="clip")
            np.bitwise_and(words[8 * i :][self.starts], kept, out=result[:, i])
        return result.view(np.uint8)

    def chunks(self) -> Iterator[tuple[slice, "TextCells"]]:
        """Pieces small enough for the work on each to stay in the processor's cache."""
        for start in range(0, len(self.starts), _CHUNK):
            own = slice(start, start + _CHUNK)
            yield own, TextCells(self.buffer, self.starts[own].copy(), self.sizes[own].copy())

    def texts(self) -> Texts:
        result = np.empty(len(self.starts), dtype=object)
        for own, chunk in self.chunks():
            result[own] = objects(chunk._strings())
        return result

    def _strings(self) -> list[str]:
        if len(self.starts) < 32 or self._width >= WINDOW:
            data = self.buffer.data
            spans = zip(self.starts.tolist(), self.sizes.tolist(), strict=True)
            return [str(data[start : start + size], "utf-8") for start, size in spans]
        # One split makes all the strings, several times faster than a slice for each.
        matrix = self.matrix(self._width + 1)
        matrix[:, -1] = 0xFF  # no byte of UTF-8
        return matrix.tobytes().translate(_END_TO_NUL, b"\0")[:-1].decode().split("\0")

    def fingerprints(self) -> NDArray[np.uint64]:
        """Equal texts have equal fingerprints; different ones nearly always differ. Those of 1, 2, 3 ... rise."""
        result = np.empty(len(self.starts), dtype=np.uint64)
        for own, chunk in self.chunks():
            words = chunk.matrix(min(chunk._width, WINDOW)).view("<u8")
            result[own] = words[:, 0].byteswap() >> _SPARE_BITS.take(chunk.sizes, mode="clip")
            for i in range(1, words.shape[1]):
                mixed = words[:, i] * _MIXERS[i]
                result[own] += (mixed ^ (mixed >> np.uint64(29))) * _MIXERS[0]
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
