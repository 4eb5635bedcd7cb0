"""What `mcverify solve` prints about a completion, and its exit status."""

import math
from pathlib import Path

from mcverify.completion import Completion, HeldOut
from mcverify.completion.outcome import Validation
from mcverify.datafiles import Source
from mcverify.solver.iteration import Stop

_SCALINGS = {
    "columns": "a scale for each column",
    "shared": "one scale for all columns",
    "rows": "a scale for each row",
}


def show_completion(result: Completion, source: Source, held: HeldOut | None, out: Path) -> None:
    height, width = result.shape
    labels = source.labels
    is_numbered = labels.rows is None or labels.columns is None
    facts = {
        "read as": source.read_as + f", counted from {labels.first}" * is_numbered,
        "matrix": f"{height} x {width}, {result.samples} entries observed",
        **(_exact_fit(result) if result.validation is None else _model(result.validation)),
        **({} if held is None else {"held-out": _held_out(held)}),
        "written": str(out),
    }
    lines = [f"{name:<9} {fact}" for name, fact in facts.items()]
    lines += [f"{'note':<9} {note}" for note in source.notes]
    print(*lines, result.status.replace("max_iterations", "--max-iterations"), sep="\n")


def exit_status(result: Completion) -> int:
    """0 converged; 3 converged where the data determines it, which is not everywhere; else 1."""
    if result.converged:
        return 0
    return 3 if result.stop is Stop.UNDETERMINED and (result.row_blocks == 0).any() else 1


def _exact_fit(result: Completion) -> dict[str, str]:
    return {
        "method": f"{result.method}, {result.iterations} iterations",
        "rank": f"{result.rank} (at most {len(result.s)} asked for)",
        "mu": f"{_figure(result.mu)} (estimated coherence)",
        "kappa": f"{_figure(result.kappa)} (estimated condition number)",
        "rho": f"{_figure(result.rho)} (samples per free parameter)",
        "residual": f"{result.residual:.1e} (relative, on the observed entries)",
    }


def _model(found: Validation) -> dict[str, str]:
    model = found.model
    if found.exact_share:
        chosen = f"exact, of rank {model.rank}"
    else:
        local = f", {model.neighbours:.0%} from similar rows" if model.neighbours else ""
        chosen = (
            f"offsets and rank {model.rank}, {_SCALINGS[model.scaling]}, "
            f"shrinkage {model.shrinkage:g}{local}"
        )
    return {
        "model": chosen,
        "error": f"{found.error:.3g} expected, {found.error_of_means:.3g} with column means "
        f"(in standard deviations, from {found.hidden} hidden cells)",
    }


def _figure(value: float) -> str:
    return "undefined" if math.isnan(value) else f"{value:.3g}"


def _held_out(held: HeldOut) -> str:
    if not held.scored:
        return "not measured, as the other entries determine none: lower --holdout"
    skipped = f"; {held.undetermined} more were undetermined" if held.undetermined else ""
    return (
        f"{held.relative_error:.1e} (relative error on {held.scored} entries; "
        f"RMSE {held.rmse:.3g}{skipped})"
    )
