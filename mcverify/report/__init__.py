"""Results and studies as HTML, JUnit and Markdown. Nothing here computes a verdict."""

from mcverify.report.folder import write_report
from mcverify.report.markdown import study_markdown
from mcverify.report.mathml import FormulaError, to_mathml
from mcverify.report.prose import formulas_in

__all__ = ["FormulaError", "formulas_in", "study_markdown", "to_mathml", "write_report"]
