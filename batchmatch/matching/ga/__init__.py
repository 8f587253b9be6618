"""The multistage method of Rezaei Aderiani, Wärmefjord and Söderberg: stages that leave no surplus, and a GA."""

from batchmatch.matching.ga.stages import multistage, refusal

__all__ = ["multistage", "refusal"]
