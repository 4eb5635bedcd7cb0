"""The paper's labelled equations, in order, with their numbers in the compiled paper."""

from pathlib import Path

from pydantic import TypeAdapter

from mcverify.harness.formats.records import Record


class Equation(Record):
    number: str
    in_proof: bool  # otherwise it stands in a statement or a definition


EQUATIONS = TypeAdapter(dict[str, Equation]).validate_json(
    Path(__file__).with_suffix(".json").read_bytes()
)
