"""The `[components.NAME]` tables of the job file, as the user wrote them."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from batchmatch.model.distributions import Distribution
from batchmatch.model.section import Count, Limits, NonNegative, Number, OneOrMore, PositiveCount, Section

MAX_GROUPS = 1_000
MAX_QUANTITY = 1_000
MAX_COUNT = 10**9

Spacing = Literal["width", "probability", "optimal"]
ColumnKey = str | PositiveCount  # header text, or a 1-based number


class FeatureSettings(Section):
    column: ColumnKey | None = None
    unit: str | None = None
    limits: Limits | None = None
    groups: Annotated[PositiveCount, Field(le=MAX_GROUPS)] | None = None
    edges: Annotated[list[Number], Field(min_length=2, max_length=MAX_GROUPS + 1)] | None = None
    spacing: Spacing = "width"
    counts: (
        Annotated[list[Annotated[Count, Field(le=MAX_COUNT)]], Field(min_length=1, max_length=MAX_GROUPS)] | None
    ) = None
    distribution: Distribution | None = None
    gauge_sd: NonNegative = 0.0
    prefer: Literal["highest", "lowest"] | None = None

    @model_validator(mode="after")
    def _groups_agree(self) -> Self:
        if self.edges and any(a >= b for a, b in pairwise(self.edges)):
            raise ValueError("edges must rise from the lowest to the highest.")
        sizes = {
            "groups": self.groups,
            "edges": self.edges and len(self.edges) - 1,
            "counts": self.counts and len(self.counts),
        }
        given = {key: size for key, size in sizes.items() if size}
        if len(set(given.values())) > 1:
            told = " but ".join(f"{key} gives {size}" for key, size in given.items())
            raise ValueError(f"the number of groups differs: {told}. n groups have n counts and n + 1 edges.")
        if self.counts and not self.edges:
            if self.limits is None or not 0 < self.limits[1] - self.limits[0] < float("inf"):
                raise ValueError("counts need the groups' edges. Add finite limits (for equal widths) or edges.")
            if self.spacing != "width":
                raise ValueError("counts with limits mean equal widths. Remove spacing, or give edges.")
        return self


class ComponentSettings(FeatureSettings):
    file: Annotated[list[str], OneOrMore, Field(min_length=1)] | None = None
    data: Any = None  # from Python only: a DataFrame, a Series or an array in place of a file
    sheet: str | PositiveCount | None = None
    id: ColumnKey | None = None
    quantity: Annotated[PositiveCount, Field(le=MAX_QUANTITY)] = 1
    exclude: Annotated[list[str | int], OneOrMore] = Field(default_factory=list)
    where: dict[str, Any] = Field(default_factory=dict)
    missing: Annotated[list[float | str], OneOrMore] = Field(default_factory=list)
    features: dict[str, FeatureSettings] = Field(default_factory=dict)

    @property
    def measured(self) -> bool:
        return self.file is not None or self.data is not None

    def all_features(self) -> dict[str, FeatureSettings]:
        """The features by name. The one feature whose keys stand on the component is named ""."""
        if not self.features:
            return {"": self}
        return {name: f if f.unit else f.model_copy(update={"unit": self.unit}) for name, f in self.features.items()}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        misplaced = sorted(self.model_fields_set & set(FeatureSettings.model_fields) - {"unit"})
        if self.features and misplaced:
            raise ValueError(f"it has features, so {misplaced[0]} belongs to one of them. Move it to features.NAME.")
        if self.file is not None and self.data is not None:
            raise ValueError("it has both file and data. Keep one.")
        for feature in self.all_features().values():
            if feature.counts and self.measured:
                raise ValueError("it has both measured parts and counts. Keep one.")
            if feature.counts and len(self.features) > 1:
                raise ValueError("counts describe one feature only. Give a file, or keep one feature.")
            if not (self.measured or feature.counts or feature.distribution):
                raise ValueError("it has no parts. Give it a file, counts or a distribution.")
        if sum(feature.prefer is not None for feature in self.all_features().values()) > 1:
            raise ValueError("prefer stands on several features. Keep it on one.")
        return self
