"""Which method can evaluate a line, and the one function that runs them."""

from dataclasses import replace

from batchmatch.line.bernoulli.approximate import approximate, three_machines
from batchmatch.line.bernoulli.length import Length
from batchmatch.model.control import Control
from batchmatch.model.results.bernoulli_line import BernoulliEvaluation, BernoulliLine, DecisionTable

MAX_STATES = 2_000_000
_MAX_CELLS = 2_000_000  # of the approximation: mating places times groups squared
_FEW_GROUPS = 6  # beyond these, each state has so many transitions that fewer states fit


def state_limit(line: BernoulliLine) -> int:
    return MAX_STATES * _FEW_GROUPS // max(line.groups, _FEW_GROUPS)


def largest_buffer(line: BernoulliLine) -> int:
    """The largest mating buffer that the approximation takes."""
    return _MAX_CELLS // line.groups**2


def obstacle(line: BernoulliLine, method: str) -> str | None:
    """Why the method cannot evaluate this line, with the remedy; None if it can."""
    if line.policy == "optimal" and method == "approximate":
        return 'the approximation has no formula for policy = "optimal". Use --method exact or simulate.'
    if line.policy == "optimal" and line.states > state_limit(line):
        return (
            f'policy = "optimal" needs the exact chain, and {_too_large(line)}. Use smaller buffers, fewer groups, '
            'or policy = "waiting" with --method simulate or approximate.'
        )
    if method == "exact" and (reason := why_not_exact(line)):
        return f"the exact chain does not fit: {reason}. Use --method simulate or approximate."
    if method == "approximate" and line.mating.buffers[-1] > largest_buffer(line):
        return (
            f"with {line.groups} groups the approximation takes a mating buffer of up to {largest_buffer(line):,} "
            f"places, and this one has {line.mating.buffers[-1]:,}. Use --method simulate."
        )
    if method == "approximate" and line.is_stopped:
        return (
            "a machine with reliability 0 stops the line, so there is no flow to approximate. "
            "Raise it, or use --method auto."
        )
    return None


def why_not_exact(line: BernoulliLine) -> str | None:
    if line.is_long:
        return f"the line has {len(line.buffers) + 1} machines, and the chain is for three"
    return _too_large(line) if line.states > state_limit(line) else None


def _too_large(line: BernoulliLine) -> str:
    states = f"{line.states:,}" if line.states < 10**15 else f"over 1e{len(str(line.states)) - 1}"
    return f"the line has {states} states, and the limit is {state_limit(line):,}"


def chosen(line: BernoulliLine, method: str) -> str:
    if method != "auto":
        return method
    return "simulate" if why_not_exact(line) else "exact"


def evaluate(line: BernoulliLine, method: str, length: Length, seed: int, control: Control) -> BernoulliEvaluation:
    """`method` is not auto, and has no obstacle."""
    if method == "approximate":
        return approximate(line, control)
    decisions = _decisions(line, control) if line.policy == "optimal" else None
    if method == "exact":
        from batchmatch.line.bernoulli.exact import solve

        result = solve(line, decisions, control)
    else:
        from batchmatch.line.bernoulli.simulate import simulate

        result = simulate(line, decisions, length, seed, control)
    return result if decisions is None else _with_proof(result, decisions)


def _decisions(line: BernoulliLine, control: Control) -> DecisionTable:
    from batchmatch.line.bernoulli.optimal import best_decisions

    return best_decisions(three_machines(line, control), control)


def _with_proof(result: BernoulliEvaluation, decisions: DecisionTable) -> BernoulliEvaluation:
    details: dict[str, object] = {"status": "optimal", "bound": decisions.bound}
    warnings = []
    if result.line.is_long:
        details = {"status": "feasible", "bound": None}
        warnings = [
            "the decision table is the best for the three machines that this line aggregates to. It is simulated on "
            "the full line, where it is not proven best."
        ]
    elif not decisions.proven:
        details["status"] = "feasible"
        warnings = [f"the search for the best policy did not converge: another may earn {decisions.gap:.1e} more."]
    return replace(result, details=result.details | details, warnings=(*result.warnings, *warnings))
