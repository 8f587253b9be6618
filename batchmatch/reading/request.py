"""What a job asks of the files for one component."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from batchmatch.model.settings.components import ComponentSettings


@dataclass(frozen=True, eq=False)
class ReadRequest:
    name: str
    settings: ComponentSettings
    neighbours: Mapping[str, ComponentSettings] = field(default_factory=dict)  # others that read the same source
    others: tuple[str, ...] = ()  # the names of the job's other components, and of the sheets that those ask for

    def key(self, word: str, feature: str = "") -> str:
        return f"components.{self.name}.{f'features.{feature}.' if feature else ''}{word}"

    def columns(self) -> list[str | int]:
        """What the job calls the readings of each feature."""
        return [own.column or name or self.name for name, own in self.settings.all_features().items()]

    @property
    def names_columns(self) -> bool:
        """Whether the job says where the readings are, and does not leave that to the component's name."""
        return bool(self.settings.column or self.settings.features)
