"""`mcverify solve`."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mcverify import datafiles
from mcverify.cli.file_options import add_hints, hints_from
from mcverify.cli.solve_summary import exit_status, show_completion
from mcverify.cli.ticker import ticking
from mcverify.completion import complete, held_out_error
from mcverify.completion.call import DEFAULT_METHOD
from mcverify.files import require_writable
from mcverify.solver import Iterate
from mcverify.solver.methods import METHODS, Options


def configure(parser: argparse.ArgumentParser) -> None:
    add, default = parser.add_argument, "default: %(default)s"
    add("file", type=Path, metavar="FILE", help="a table, a list of entries or a matrix file")
    add(
        "--rank", type=int, metavar="R", help="the highest rank to fit; leave it out for noisy data"
    )
    add("--out", type=Path, required=True, metavar="FILE", help=datafiles.OUTPUTS)
    add("--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="bounds for the fills")
    add("--method", choices=list(METHODS), default=DEFAULT_METHOD, help=default)
    add(
        "--holdout", type=float, metavar="FRACTION", help="also measure the error on unseen entries"
    )
    add("--tolerance", type=float, metavar="T", help="the residual to stop at; default: 1e-12")
    add("--max-iterations", type=int, default=Options.max_iterations, metavar="N", help=default)
    add("--seed", type=int, default=0, metavar="N", help=default)
    add_hints(parser)


def run(args: argparse.Namespace) -> int:
    datafiles.check_destination(args.out, args.file)
    with ticking() as note:
        note("reading")
        source = datafiles.read_matrix(args.file, hints_from(args))
        datafiles.check_output_size(args.out, source.matrix.shape)
        require_writable(args.out.parent)
        held = None
        if args.holdout is not None:
            held = held_out_error(
                source, args.rank, args.holdout, **_options(args, note, "holding out")
            )
        result = complete(source, args.rank, **_options(args, note, "solving"))
        note("writing")
        datafiles.write_completion(args.out, result, source, args.range)
    show_completion(result, source, held, args.out)
    return exit_status(result)


def _options(args: argparse.Namespace, note: Callable[[str], None], stage: str) -> dict[str, Any]:
    def observer(at: Iterate) -> None:
        note(f"{stage}: iteration {at.index}, rank {at.point.rank}, residual {at.residual:.1e}")

    note(stage)
    names = "method", "seed", "tolerance", "max_iterations"
    return {
        "observer": observer,
        "progress": lambda step: note(f"{stage}: {step}"),
        "value_range": args.range,
        **{name: getattr(args, name) for name in names},
    }
