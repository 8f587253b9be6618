"""The multistage method of Rezaei Aderiani, Wärmefjord and Söderberg: stages that leave no surplus, and a GA."""

from batchmatch.matching.groups.ga.stages import multistage, refusal

__all__ = ["multistage", "refusal"]
