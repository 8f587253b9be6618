"""The `[plan.ga]` table of the job file. The defaults are the settings of Rezaei Aderiani et al."""

from typing import Annotated

from pydantic import Field

from batchmatch.model.settings.section import NonNegative, PositiveCount, Probability, Section


class GaSettings(Section):
    population: Annotated[PositiveCount, Field(le=10_000)] = 50
    crossover: Probability = 0.6  # of each chromosome
    mutation: Probability = 0.05  # of each gene
    patience: Annotated[PositiveCount, Field(le=100_000)] = 150  # generations with no gain that end a stage
    pressure: Annotated[NonNegative, Field(le=1_000)] = 0.05  # the paper's k, for groups 2.5 wide on average
