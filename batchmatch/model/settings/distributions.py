"""The distributions that can stand in for measured parts."""

import math
from typing import Any, Literal, Self

from pydantic import model_validator

from batchmatch.model.settings.section import Number, Positive, Section

_KEYS = {
    "normal": ("mean", "sd"),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "skew-normal": ("mean", "sd", "shape"),
    "lognormal": ("mean", "sd"),
}


class Distribution(Section):
    """`mean` and `sd` are always those of the feature itself, not of an underlying normal."""

    kind: Literal["normal", "uniform", "triangular", "skew-normal", "lognormal"] = "normal"
    mean: Number | None = None
    sd: Positive | None = None
    low: Number | None = None
    mode: Number | None = None
    high: Number | None = None
    shape: Number | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        given = self._given()
        by_moments = self.kind in ("uniform", "triangular") and set(given) == {"mean", "sd"}
        if set(given) != set(_KEYS[self.kind]) and not by_moments:
            raise ValueError(f"a {self.kind} distribution takes exactly these keys: {', '.join(_KEYS[self.kind])}.")
        if "low" in given and not given["low"] < given["high"]:
            raise ValueError("low must be below high.")
        if "mode" in given and not given["low"] <= given["mode"] <= given["high"]:
            raise ValueError("mode must lie between low and high.")
        if self.kind == "lognormal" and given["mean"] <= 0:
            raise ValueError("a lognormal distribution needs a mean above 0.")
        return self

    def _given(self) -> dict[str, float]:
        return self.model_dump(exclude={"kind"}, exclude_none=True)

    def converted(self, factor: float, offset: float) -> "Distribution":
        """The distribution of factor * x + offset, for a change of unit."""
        moved = {key: value * factor + (0 if key == "sd" else offset) for key, value in self._given().items()}
        return self.model_copy(update=moved | {"shape": self.shape})

    def law(self) -> Any:
        """The frozen scipy distribution."""
        from scipy import stats

        p = self._given()
        if self.kind == "normal":
            return stats.norm(p["mean"], p["sd"])
        if self.kind == "lognormal":
            variance = math.log1p((p["sd"] / p["mean"]) ** 2)
            return stats.lognorm(math.sqrt(variance), scale=p["mean"] * math.exp(-variance / 2))
        if self.kind == "skew-normal":
            lean = math.sqrt(2 / math.pi) * p["shape"] / math.hypot(1, p["shape"])
            scale = p["sd"] / math.sqrt(1 - lean**2)
            return stats.skewnorm(p["shape"], p["mean"] - scale * lean, scale)
        if "sd" in p:
            half = p["sd"] * math.sqrt(3 if self.kind == "uniform" else 6)
            p = {"low": p["mean"] - half, "mode": p["mean"], "high": p["mean"] + half}
        width = p["high"] - p["low"]
        if self.kind == "uniform":
            return stats.uniform(p["low"], width)
        return stats.triang((p["mode"] - p["low"]) / width, p["low"], width)
