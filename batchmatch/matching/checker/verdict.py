"""A plan's figures, faults and status together."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from batchmatch.matching.checker import faults as find
from batchmatch.matching.checker.figures import Value, outcome_of, reported, results_of, value_of
from batchmatch.matching.checker.shared import SharedParts
from batchmatch.matching.checker.stock import surplus_of
from batchmatch.model.arrays import Ints
from batchmatch.model.groups import Groups
from batchmatch.model.job import Job
from batchmatch.model.problem import Problem, Solution
from batchmatch.model.results.plan import CheckedPlan, Outcome, Status
from batchmatch.model.written_plan import WrittenPlan

_LAST_DIGITS = 1e-13  # of a value that is summed over many rows


@dataclass(frozen=True)
class Checker:
    """Of `problem` it reads only what defines the task: the objective, the goals and the number of assemblies."""

    job: Job
    problem: Problem
    groups: Mapping[str, Groups]

    def outcome(self, plan: Solution) -> Outcome:
        rows, counts = self._arrays(plan)
        return outcome_of(self.problem.goals, results_of(self.job, self.groups, rows), counts)

    def judge(self, plan: Solution, written: WrittenPlan | None = None) -> CheckedPlan:
        """`plan.rows` holds indexes among the ids, or group numbers. `written` is where a user's plan came from."""
        job, problem = self.job, self.problem
        rows, counts = self._arrays(plan)
        lines = np.arange(2, len(rows) + 2) if written is None else written.lines
        results = results_of(job, self.groups, rows)
        outcome = outcome_of(problem.goals, results, counts)
        judged = find.complete_rows(job, bool(self.groups), rows) & (counts > 0)
        shared = SharedParts(job, self.groups, rows, counts)
        faults = chain(
            () if written is None else find.unknown_cells(job, written, rows),
            find.misused_parts(job, self.groups, rows, counts, lines),
            shared.faults(lines),
            find.broken_limits(job, problem.goals, results, judged, lines),
        )
        found = list(islice(faults, find.MOST_FAULTS))
        value = None if plan.rows is None else value_of(problem.objective, problem.goals, results, outcome)
        full = outcome.assemblies <= problem.assemblies and (
            not problem.objective.builds_all or outcome.assemblies == problem.assemblies
        )
        if written is None and plan.rows is not None and not full:
            found.append(f"it has {outcome.assemblies:,} assemblies where {problem.assemblies:,} are wanted")
        # A bound speaks of plans of the full size only.
        status, bound = self._status(plan, value, plan.bound if full or plan.rows is None else None, bool(found))
        surplus = surplus_of(job, shared.groups, rows, counts, self._usual_reason(plan, written), shared.listed)
        return CheckedPlan(
            job=job,
            match=problem.match,
            objective=problem.objective,
            goals=problem.goals,
            groups=shared.groups,
            rows=rows,
            outcome=outcome,
            surplus=surplus,
            method=plan.method,
            status=status,
            value=value and reported(value.value, value.error),
            bound=bound,
            faults=found,
            stage_of_row=plan.stage_of_row,
            stages=plan.stages,
        )

    def _arrays(self, plan: Solution) -> tuple[Ints, Ints]:
        rows = self.problem.no_rows() if plan.rows is None else plan.rows
        return rows, np.ones(len(rows), dtype=np.int64) if plan.counts is None else plan.counts

    def _status(
        self, plan: Solution, value: Value | None, bound: float | None, faulty: bool
    ) -> tuple[Status, float | None]:
        objective, shown = self.problem.objective, None
        if bound is not None and math.isfinite(bound):
            shown = (
                reported(bound, value.float_error if value else _LAST_DIGITS * abs(bound))
                if objective.unit_power
                else int(bound)
            )
        if faulty or (plan.rows is None and bound == math.inf):
            return "infeasible", shown
        if plan.rows is None:
            return "unknown", shown
        if value is None or bound is None:
            return "feasible", shown
        gap = bound - value.value if objective.maximises else value.value - bound
        margin = value.error + value.float_error + _LAST_DIGITS * abs(value.value)
        if gap < -margin - 1e-7 * abs(bound):
            raise RuntimeError(
                f"the bound {bound} is wrong: a plan reaches {value.value}. This is a fault in batchmatch."
            )
        return ("optimal", reported(value.value, value.error)) if gap <= margin else ("feasible", shown)

    def _usual_reason(self, plan: Solution, written: WrittenPlan | None) -> str:
        if written is not None:
            return "not in the plan"
        if plan.rows is None:
            return "no plan was found"
        if self._arrays(plan)[1].sum() < self.problem.assemblies:
            return "no mate is left that meets the limits"
        return "more parts than needed"
