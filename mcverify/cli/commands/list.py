"""`mcverify list`."""

import argparse
import sys

from mcverify.cli import options
from mcverify.cli.terminal import show_table
from mcverify.harness import project


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_ids(parser)
    options.add_claims(parser)


def run(args: argparse.Namespace) -> int:
    catalogue = project.read().catalogue(args.claims).select(args.ids)
    show_table(
        ["ID", "Module", "Folder", "Claim", "Checks"],
        ([c.id, c.name, c.topic, c.title, str(len(c.checks))] for c in catalogue.claims),
    )
    for module, why in catalogue.broken.items():
        print(f"mcverify: error: {module} did not load: {why}", file=sys.stderr)
    return 2 if catalogue.broken else 0
