"""The job's own policy and the plain ones, and what is wrong or doubtful in them."""

from collections.abc import Iterator

import numpy as np

from batchmatch.cost.shop import PricedComponent, Shop
from batchmatch.model.arrays import Floats
from batchmatch.model.errors import InputError, suggest
from batchmatch.model.job import NO_LIMITS, Component, FeatureLimits, Job
from batchmatch.model.results.cost_study import PLAIN, Policy, Rule
from batchmatch.model.settings.toml_text import toml_value
from batchmatch.variation.process import inside_limits

LEAST_ACCEPTED = 0.01  # which also bounds the rounds of scrapping and replacing


def policy_of(job: Job, shop: Shop) -> Policy:
    assert job.cost is not None
    return Policy(job.cost.selective, tuple(_rule(job, priced) for priced in shop.components))


def plain_policies(shop: Shop, own: Policy) -> dict[str, Policy]:
    """Where they inspect, they keep the job's accept limits and actions."""
    nothing = tuple(rule._replace(frequency=0.0, below="keep", above="keep") for rule in own.rules)
    every = tuple(r._replace(frequency=float(s.listed)) for r, s in zip(own.rules, shop.components, strict=True))
    return dict(zip(PLAIN, (Policy(False, nothing), Policy(False, every), Policy(True, every)), strict=True))


def accepted_share(sample: tuple[Floats, Floats], accept: FeatureLimits) -> float:
    """The lesser of the shares of true values and of readings inside `accept`."""
    return min(float(inside_limits(values, accept).mean()) for values in sample)


def _rule(job: Job, priced: PricedComponent) -> Rule:
    given, place = priced.prices, f"{job.name}: cost.components.{priced.name}"
    accept = _accept(job.components[priced.name], priced, place)
    rule = Rule(priced.name, priced.features, given.frequency, accept, given.below, given.above)
    if rule.actions and set(accept) == {NO_LIMITS} and given.accept is None:
        raise InputError(
            f"{place} is to {min(rule.actions)} parts, but nothing says which. Add accept = [lowest, highest]."
        )
    if (rule.actions or given.accept is not None) and accepted_share(priced.sample(), accept) < LEAST_ACCEPTED:
        ends = np.quantile(priced.sample()[1], [0.005, 0.995], axis=0).T
        usual = ", ".join(f"{f} {a:.6g} to {b:.6g}".strip() for f, (a, b) in zip(priced.features, ends, strict=True))
        shown = toml_value(rule._replace(below="scrap").settings()["accept"])
        raise InputError(
            f"{place}.accept = {shown}{'' if given.accept else ' (from the limits)'}: fewer than {LEAST_ACCEPTED:.0%} "
            f"of the parts meet it. Most readings are {usual}. Widen it, and check the unit."
        )
    return rule


def _accept(component: Component, priced: PricedComponent, place: str) -> FeatureLimits:
    given = priced.prices.accept
    if given is None:
        return tuple(feature.limits for feature in component.features.values())
    if not isinstance(given, dict):
        if len(priced.features) > 1:
            raise InputError(
                f"{place}.accept = {toml_value(given)}: '{priced.name}' has several features. Name each that is to "
                f"be judged, as in accept = {{ {priced.features[0]} = {toml_value(given)} }}."
            )
        return (given,)
    for name in given:
        if name not in priced.features:
            remedy = suggest(name, priced.features) if all(priced.features) else "Write accept = [lowest, highest]."
            raise InputError(f"{place}.accept.{name}: '{priced.name}' has no such feature. {remedy}")
    return tuple(given.get(name, NO_LIMITS) for name in priced.features)


def doubts(job: Job, shop: Shop, policy: Policy, optimize: bool) -> Iterator[str]:
    """Warnings. A search replaces the policy, so it is spared those on the policy alone."""
    for priced, rule in zip(shop.components, policy.rules, strict=True):
        key, inspects = f"cost.components.{priced.name}", priced.listed and (optimize or rule.frequency > 0)
        for price in ("inspect", *sorted(rule.actions)) if inspects else ():
            if getattr(priced.prices, price) is None:
                yield f"{key}.{price} is not given, so it counts as free."
        yield from _doubts_on_parts(job.components[priced.name], bool(rule.actions))
        if optimize:
            continue
        if rule.actions and not rule.frequency:
            yield f"{key}.frequency is 0, so no part is ever reworked or scrapped."
        elif rule.frequency and not rule.inspected(shop.batch * priced.quantity):
            yield f"{key}.frequency = {rule.frequency:g} rounds to no part of a batch."
        elif priced.prices.accept is not None and not rule.actions:
            yield f'{key}.accept has no effect: set below or above to "rework" or "scrap".'


def _doubts_on_parts(component: Component, acted_on: bool) -> Iterator[str]:
    if component.ids is None:
        return
    complete = int(np.isfinite(component.readings()).all(axis=1).sum())
    if blank := len(component.ids) - complete:
        yield f"{component.name}: parts that lack a reading are not drawn ({blank:,} of {len(component.ids):,})."
    if not acted_on and (outside := complete - int(component.accepted().sum())):
        yield (
            f"{component.name}: parts outside its limits are drawn too ({outside:,} of {complete:,}), since only "
            "inspection finds them. Exclude any that are misreadings."
        )
