"""Bytes to text, in whichever encoding they were saved."""

import codecs
import locale
import re
from collections.abc import Sequence
from typing import NamedTuple

from batchmatch.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp949", "cp950")
_RARE_PAGES = ("cp1255", "cp1256", "cp1257", "cp874", "cp850", "cp866", "mac_roman")
_WESTERN = bytes(range(256)).decode("cp1252", "replace")
_STRAY = {0xDC00 + byte: _WESTERN[byte] for byte in range(128, 256)}
_INVISIBLE = {"\xa0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " ", "\ufeff": "", "\u200b": ""}
_SAMPLE = 1 << 16


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool = False  # a code page leaves no mark of itself


def decode(content: bytes, name: str, encoding: str | None = None, expected: Sequence[str] = ()) -> Decoded:
    """`expected` are words that the text should hold; they tell one code page from another."""
    encoding = encoding or next((own for mark, own in _MARKS if content.startswith(mark)), None) or _wide(content)
    try:
        return Decoded(content.decode(encoding or "utf-8"), encoding or "utf-8")
    except LookupError:
        raise InputError(f'{name}: there is no encoding "{encoding}". Use one such as "utf-8" or "cp1252".') from None
    except ValueError as error:
        if encoding:
            raise InputError(
                f"{name}: this is not valid {encoding} (at byte {getattr(error, 'start', 0):,}). "
                "Save it again as UTF-8, or set encoding to the one that it has."
            ) from None
    return _legacy(content, expected)


def visible(text: str) -> str:
    """The text with plain spaces for the unusual ones, and without characters of no width."""
    if not text.isascii():
        for character, plain in _INVISIBLE.items():
            text = text.replace(character, plain)
    return text


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _wide(content: bytes) -> str | None:
    """UTF-16 with no mark shows in the zero half of each digit."""
    even, odd = content[0:4096:2], content[1:4096:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10 else None


def _legacy(content: bytes, expected: Sequence[str]) -> Decoded:
    start = re.search(rb"[\x80-\xff]", content)
    begin = content.rfind(b"\n", 0, start.start() if start else 0) + 1
    sample = b"\n".join(line for line in content[begin : begin + _SAMPLE].splitlines() if not line.isascii())
    as_utf8 = sample.decode("utf-8", "replace")
    damaged = as_utf8.count("\ufffd")
    sound = len(re.findall(r"[^\x00-\x7f]", as_utf8)) - damaged
    if sound < damaged or "\ufffd\ufffd" in as_utf8:
        for page in (*_holding(sample, expected), *_local(), *_likely(sample)):
            try:
                return Decoded(content.decode(page), page, guessed=True)
            except UnicodeDecodeError:
                continue
        return Decoded(content.decode("cp1252", "replace"), "cp1252", guessed=True)
    return Decoded(content.decode("utf-8", "surrogateescape").translate(_STRAY), "utf-8 with cp1252", guessed=True)


def _holding(sample: bytes, expected: Sequence[str]) -> list[str]:
    words = [word.casefold() for word in expected if not word.isascii()]
    pages = (*_CODE_PAGES, *_RARE_PAGES)
    found = {page: sum(word in sample.decode(page, "replace").casefold() for word in words) for page in pages}
    return sorted((page for page in pages if found[page]), key=lambda page: -found[page])


def _local() -> list[str]:
    """Outside the West, the machine's own code page is the best guess there is."""
    page = locale.getencoding().lower()
    return [page] if page.startswith("cp") and page not in ("cp1252", "cp65001") else []


def _likely(sample: bytes) -> list[str]:
    # Western text has an accent here and there; other scripts come in runs. On a few bytes that beats statistics.
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    if sum(size for size in runs if size > 2) * 4 <= sum(runs) and not re.search(rb"[\x81-\x89\x8d\x8f\x90]", sample):
        return ["cp1252"]
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(sample, cp_isolation=list(_CODE_PAGES))]
