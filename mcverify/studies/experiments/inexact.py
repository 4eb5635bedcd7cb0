"""Section 9's second question: when to stop CG inside RGN, and what that does to order and cost."""

import math
from collections.abc import Sequence
from itertools import product

from mcverify.harness.evidence.job import Settings
from mcverify.harness.formats.results import Interval
from mcverify.harness.formats.studies import Finding, Study
from mcverify.harness.running.scheduling import Plan, Task, gather
from mcverify.studies.experiments._findings import (
    RELIABLE,
    count,
    judged,
    judged_in_each,
    overall,
    share,
    span,
    with_interval,
)
from mcverify.studies.experiments._inexact_results import (
    ORDER_UP_TO,
    Case,
    cg_steps,
    figures,
    operations,
    outer_steps,
    pooled,
    ratio,
    tables,
    with_orders,
)
from mcverify.studies.experiments._inexact_runs import (
    FLOOR,
    LIMIT,
    LOOSEST,
    NEAR,
    RULES,
    START,
    TOLERANCE,
    Trace,
    trial,
)

SIZES = {"quick": (200, 3, 7), "standard": (500, 5, 20), "deep": (1000, 5, 60)}  # n, r, trials
KAPPAS = (1, 10, 100)
OVERSAMPLINGS = (4, 10)  # samples per degree of freedom

FIXED = ("loose", "section-8", "tight")
TIGHTENING = ("residual", "gradient", "eisenstat-walker")
# Between two orders, the ranges meet halfway.
LINEAR, BETWEEN, QUADRATIC = (0.75, 1.25), (1.25, 1.75), (1.75, 2.5)
ORDERS = [
    ("With exact solves the order is 2.", ("exact",), QUADRATIC),
    ("With a fixed forcing term it is 1.", FIXED, LINEAR),
    ("With the root of the gradient as the term it is 1.5, between the two.", ("root",), BETWEEN),
    ("A term equal to the relative observed residual keeps order 2.", ("residual",), QUADRATIC),
    ("A term in proportion to the gradient keeps order 2.", ("gradient",), QUADRATIC),
    ("Eisenstat and Walker's rule keeps order 2.", ("eisenstat-walker",), QUADRATIC),
]


def plan(settings: Settings) -> Plan[Study]:
    cases = yield from gather([_case(*case, settings) for case in product(KAPPAS, OVERSAMPLINGS)])
    recommendation = _recommendation(cases)
    findings = [
        _all_converge(cases),
        *(_order(statement, rules, accept, cases) for statement, rules, accept in ORDERS),
        _saving(cases),
        recommendation,
    ]
    return Study(
        name="inexact",
        group="experiments",
        title="When to stop CG inside RGN",
        verdict=overall(findings),
        summary=f"The order is {_orders(['exact'], cases)} with exact solves, "
        f"{_orders(FIXED, cases)} with fixed forcing terms and {_orders(TIGHTENING, cases)} with "
        f"the three rules that tighten with the error. {recommendation.statement}",
        method=_method(*SIZES[settings.profile.name]),
        findings=findings,
        figures=figures(cases),
        tables=tables(cases),
    )


def _case(kappa: int, oversampling: int, settings: Settings) -> Plan[Case]:
    n, rank, trials = SIZES[settings.profile.name]
    common = {"seed": settings.seed, "n": n, "rank": rank, "kappa": kappa}
    done = yield [
        Task(
            trial, {**common, "oversampling": oversampling, "index": i}, settings.profile.time_limit
        )
        for i in range(trials)
    ]
    traces = [{rule: Trace.model_validate(one.value[rule]) for rule in RULES} for one in done]
    return Case(kappa, oversampling, traces)


def _orders(rules: Sequence[str], cases: Sequence[Case]) -> str:
    return span(case.order(rule) for rule in rules for case in with_orders(cases))


def _all_converge(cases: Sequence[Case]) -> Finding:
    outcomes = [all(trace.converged for trace in one.values()) for one in pooled(cases)]
    return judged(
        f"On {RELIABLE[0]:.0%} of the problems, RGN converges under every rule.",
        share(outcomes),
        RELIABLE,
        f"It did on {count(outcomes)}.",
    )


def _order(
    statement: str, rules: Sequence[str], accept: Interval, cases: Sequence[Case]
) -> Finding:
    return judged_in_each(
        statement,
        {
            f"{RULES[rule].label} at {case}": case.order(rule)
            for rule, case in product(rules, with_orders(cases))
        },
        accept,
        f"Measured {_orders(rules, cases)}; accepted from {accept[0]:g} to {accept[1]:g}.",
    )


def _saving(cases: Sequence[Case]) -> Finding:
    ratios = {
        f"{RULES[rule].label} at {case}": ratio(case.trials, cg_steps, rule, "exact")
        for rule, case in product(TIGHTENING, cases)
    }
    return judged_in_each(
        "Each of those three rules takes under half the CG steps of exact solves.",
        ratios,
        (-math.inf, 0.5),
        f"The ratios are {span(ratios.values())}.",
    )


def _recommendation(cases: Sequence[Case]) -> Finding:
    """The cheapest rule that this run shows to keep order 2, judged against Section 8's term."""
    trials = pooled(cases)
    costs = {
        rule: cost
        for rule in TIGHTENING
        if _order("", [rule], QUADRATIC, cases).verdict == "pass"
        and (cost := ratio(trials, operations, rule, "section-8"))
    }
    if not costs:
        return Finding(
            statement="No rule is recommended.",
            verdict="inconclusive",
            detail="None was shown both to keep order 2 and to converge on every problem.",
        )
    best = min(costs, key=lambda rule: costs[rule].value)
    rivals = {rule: ratio(trials, operations, rule, best) for rule in RULES if rule != best}
    ties = [RULES[rule].label for rule, cost in rivals.items() if cost and cost.interval[0] <= 1]
    cg, outer = (ratio(trials, cost, best, "section-8") for cost in (cg_steps, outer_steps))
    baseline = RULES["section-8"].label
    statement = (
        f"Recommendation: the {RULES[best].label} rule, with the forcing term "
        f"{RULES[best].formula}. It is computable, keeps order 2 and takes fewer operations than "
        f"Section 8's {baseline}."
    )
    if "g_k" in RULES[best].formula:
        statement += " Here g_k is the norm of the normal equation's right side."
    if ties:
        statement += f" Not shown to cost more: {', '.join(ties)}."
    return judged(
        statement,
        costs[best],
        (-math.inf, 1),
        "It took the fewest operations of the rules that keep order 2. Against the "
        f"{baseline}, the ratio of CG steps is {with_interval(cg)} and that of RGN steps "
        f"{with_interval(outer)}. The figure is the ratio of operations.",
    )


def _method(n: int, rank: int, trials: int) -> str:
    return (
        f"Plain RGN (Algorithm 2) runs on {trials} problems a case, with n = {n}, r = {rank}, "
        "Haar frames and singular values in geometric steps. Oversampling is samples per degree "
        "of freedom. All rules share the sample and the start, which lies in a random tangent "
        f"direction at {START:g} times the least singular value. A run converges if its relative "
        f"observed residual reaches {TOLERANCE:g} within {LIMIT} steps, with an error to match. "
        "The forcing term is the relative residual at which CG stops; g_k is the norm of the "
        "normal equation's right side, and p the sampling rate. No term exceeds "
        f"{LOOSEST:g}. Except for exact solves, none is below {TOLERANCE:g} over twice the "
        "relative observed residual, so that the last solve is no finer than the goal needs. "
        f"Eisenstat and Walker's rule is their second choice: it begins at {LOOSEST:g}, and is at "
        "least 0.9 times the square of the last term while that exceeds 0.1. "
        "A run's order is the slope of log e_(k+1) against log e_k, over the steps that begin "
        f"below {NEAR:g} sigma_r and end above {FLOOR:g} sigma_1. A quadratic run has only two or "
        f"three such steps, and above kappa = {ORDER_UP_TO} often one, so there only costs are "
        "given. The intervals are Student's over independent problems. They cover chance, not "
        "the bias of so short a fit, which the rules of known order 1, 1.5 and 2 show. "
        "Operations are the solver's count of its arithmetic, in CG and outside it."
    )
