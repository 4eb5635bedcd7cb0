"""The mutants: each is the reference pipeline with one part replaced."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from types import SimpleNamespace
from typing import Any

from mcverify import faults
from mcverify.errors import UsageError
from mcverify.solver import Pipeline
from mcverify.studies.mutants import faulty_starts as starts
from mcverify.studies.mutants import faulty_steps as steps
from mcverify.studies.mutants import rewrites

# A part is a function, or `module:name` below `mcverify` for the control of a claim. Claims are
# found at run time, so they cannot be imported by a statement.
_Entries = dict[str, dict[str, tuple[str, Callable[..., Any] | str]]]

_FAULTS: _Entries = {
    "project": {
        "no_third_term": ("third term dropped", faults.projection_without_third_term),
        "projection_transposed": ("core M transposed", steps.projection_with_transposed_core),
        "projection_one_sided": ("block C dropped", steps.projection_on_columns_only),
        "projection_float32": ("result held as float32", steps.projection_in_float32),
    },
    "retract": {
        "svd_retraction": ("truncated SVD of X + xi", faults.svd_retraction),
        "retraction_transposed": ("core S + M^T", steps.retraction_with_transposed_core),
        "stale_core": ("S inverted in place of S + M", steps.retraction_with_stale_core),
        "retraction_float32": ("factors held as float32", steps.retraction_in_float32),
    },
    "step_size": {
        "fixed_step": ("always 1", lambda direction, data: 1.0),
        "half_step": ("half the best step", faults.half_step),
        "step_without_rate": ("factor p forgotten", steps.step_without_rate),
        "step_without_squares": ("norms not squared", steps.step_without_squares),
    },
    "tangent_solve": {
        "two_cg_steps": ("CG cut to two steps", faults.two_cg_steps),
        "cg_always_loose": ("tolerance always 0.05", steps.cg_with_fixed_tolerance),
        "cg_always_exact": ("tolerance always 1e-13", steps.cg_always_exact),
        "cg_absolute": ("tolerance taken as absolute", steps.cg_with_absolute_tolerance),
        "cg_unlimited": ("limit on the steps ignored", faults.cg_without_limit),
        "cg_float32": ("products held as float32", steps.cg_in_float32),
    },
    "damping": {
        "constant_damping": ("always 0.01", lambda right_side: 0.01),
        "no_damping": ("always 0", lambda right_side: 0.0),
        "damping_by_largest": ("sigma_1 in place of sigma_r", steps.damping_by_largest_value),
    },
    "split": {
        "subset_reused": ("one subset used throughout", "properties.parts.splitting:reused"),
        "disjoint_subsets": ("a partition, not independent subsets", starts.disjoint_split),
        "subsets_keep_rate": ("subsets given the rate p, not q", starts.split_with_total_rate),
    },
    "correct": {
        "rate_forgotten": ("factor 1/p forgotten", "properties.parts.correction:forgets_the_rate"),
        "residual_negated": ("P(Z - X) in place of P(X - Z)", starts.correction_with_wrong_sign),
        "estimate_forgotten": ("Z taken as 0", starts.correction_without_estimate),
        "multiplied_out": ("a dense matrix formed", starts.correction_multiplied_out),
    },
    "truncate": {
        "wrong_threshold": ("threshold tau / 4", "properties.parts.truncation:at_a_quarter"),
        "soft_threshold": (
            "threshold subtracted from the values kept",
            "lemmas.initialisation.spectral_approximation:shrunk",
        ),
        "always_exits_early": ("early exit always on", starts.truncation_always_early),
        "never_exits_early": ("early exit always off", starts.truncation_never_early),
        "exit_unsquared": ("early exit's tolerance not squared", faults.unsquared_early_exit),
        "seed_ignored": ("a fresh generator, not the given one", starts.truncation_unseeded),
    },
    "schedule": {
        "tau_halved": ("tau halved per level, not quartered", "properties.parts.schedule:halving"),
        "level_off_by_one": ("levels counted from 1", starts.schedule_one_level_ahead),
        "tau_without_root": ("1/q in place of 1/sqrt(q)", starts.schedule_without_root),
    },
    "should_stop": {
        "stop_inverted": ("test inverted", faults.inverted_stopping_test),
        "stop_removed": ("test removed", lambda previous, current: False),
        "stop_absolute": (
            "a rise must exceed 1e-8",
            lambda previous, current: current > previous + 1e-8,
        ),
    },
}

_REWRITES: _Entries = {
    "project": {
        "core_from_the_left": ("core as (U^T Z) V", rewrites.projection_from_the_left),
    },
    "retract": {
        "core_solved": ("a linear solve, not an SVD of the core", rewrites.retraction_by_solving),
    },
    "step_size": {
        "unit_direction": ("direction normalised first", rewrites.step_from_unit_direction),
    },
    "tangent_solve": {
        "scaled_system": ("both sides times 3", rewrites.cg_on_scaled_system),
    },
    "damping": {
        "norm_by_blocks": ("norm summed block by block", rewrites.damping_by_blocks),
    },
    "schedule": {
        "tau_by_exponent": ("values scaled first, then ldexp", rewrites.schedule_by_exponent),
    },
    "truncate": {
        "other_draws": ("another random start", rewrites.truncation_from_a_child_generator),
    },
}


@dataclass(frozen=True)
class Mutant:
    name: str
    part: str
    change: str
    harmless: bool
    spec: str  # for `--solver`


MUTANTS = {
    name: Mutant(name, part, change, harmless, f"{__name__}:pipelines.{name}")
    for harmless, entries in ((False, _FAULTS), (True, _REWRITES))
    for part, named in entries.items()
    for name, (change, _) in named.items()
}

pipelines = SimpleNamespace(
    **{
        name: Pipeline().replace(
            **{part: resolve_name(f"mcverify.{new}") if isinstance(new, str) else new}
        )
        for entries in (_FAULTS, _REWRITES)
        for part, named in entries.items()
        for name, (_, new) in named.items()
    }
)


def select(wanted: Sequence[str]) -> list[Mutant]:
    """Those named by their own name, by their part, or as `faults` or `rewrites`; else all."""
    keys = {word.replace("-", "_"): word for word in wanted}
    names = {m: {m.name, m.part, "rewrites" if m.harmless else "faults"} for m in MUTANTS.values()}
    for key, word in keys.items():
        if all(key not in known for known in names.values()):
            raise UsageError(f"unknown mutant {word!r}: `mcverify mutants --list` shows the names")
    return [mutant for mutant, known in names.items() if not keys or known & keys.keys()]
