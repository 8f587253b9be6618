"""The `[plan.ga]` table of the job file."""

from batchmatch.model.section import PositiveCount, Section


class GaSettings(Section):
    population: PositiveCount = 50
