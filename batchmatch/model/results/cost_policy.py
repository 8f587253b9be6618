"""An inspection policy: what is inspected, what is done with parts outside the accept limits, and how parts mate."""

from typing import Any, NamedTuple

from batchmatch.model.job import FeatureLimits
from batchmatch.model.settings.cost import Action


class Rule(NamedTuple):
    component: str
    features: tuple[str, ...]
    frequency: float
    accept: FeatureLimits
    below: Action = "keep"
    above: Action = "keep"

    @property
    def actions(self) -> set[Action]:
        """What it does beside keeping."""
        return {self.below, self.above} - {"keep"}

    def inspected(self, parts: int) -> int:
        return round(self.frequency * parts)

    def settings(self) -> dict[str, Any]:
        """As the job file writes it. Accept limits that trigger nothing are None."""
        by_feature = {name: list(pair) for name, pair in zip(self.features, self.accept, strict=True)}
        accept = by_feature.get("", by_feature) if self.actions else None
        return {"frequency": self.frequency, "accept": accept, "below": self.below, "above": self.above}


class Policy(NamedTuple):
    selective: bool
    rules: tuple[Rule, ...]  # one for each component, in the job's order

    def settings(self) -> dict[str, Any]:
        return {"selective": self.selective, "components": {rule.component: rule.settings() for rule in self.rules}}
