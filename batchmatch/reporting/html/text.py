"""Users' text made fit to show."""

import re

# Control characters, marks that reverse the text's direction, and what UTF-8 or XML cannot hold.
_ILLEGIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    return _ILLEGIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def label(text: object, most: int = 60) -> str:
    """One line of at most `most` characters, for a chart. Names often differ at their ends, so the middle goes."""
    line = " ".join(legible(str(text)).split())
    return line if len(line) <= most else f"{line[: most // 2]}…{line[most // 2 + 1 - most :]}"
