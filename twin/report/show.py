"""Showing any result: its document is found by the name of its class."""

from importlib import import_module

from twin.report.parts.document import Document
from twin.report.parts.notebook import notebook_html, one_line
from twin.report.parts.terminal import print_document

# By name, so that showing one kind of result does not load the code of all the others.
_DOCUMENTS = {
    "Summary": "report.run.document:summary_document",
    "Comparison": "report.study.document:comparison_document",
    "Cell": "report.study.document:cell_document",
    "StressTest": "report.study.searches:stress_document",
    "TailRisk": "report.study.searches:tail_document",
    "Assessment": "report.assessment.document:assessment_document",
    "Advice": "report.advice.morning:advice_document",
    "Calibration": "report.calibration:calibration_document",
    "Overview": "report.listings:flows_document",
    "Holdings": "report.holdings:holdings_document",
    "Statements": "report.holdings:statements_document",
    "BuiltIns": "report.listings:built_ins_document",
    "Calendar": "report.listings:calendar_document",
    "PolicyCheck": "report.listings:check_document",
    "Run": "report.run.document:opened_run_document",
    "Selection": "report.audit:selection_document",
    "Explanation": "report.audit:explanation_document",
    "Verdict": "verify.documents:verdict_document",
    "Replay": "verify.documents:replay_document",
    "RunDiff": "report.audit:diff_document",
    "str": "report.listings:sentence_document",
}


def show(result: object) -> None:
    """Print a result in the terminal. A string is one sentence, and a `Document` is as it is."""
    print_document(document_of(result))


def as_line(result: object) -> str:
    """A result in one short line, for its repr."""
    return one_line(type(result).__name__, document_of(result))


def as_html(result: object) -> str:
    """A result as a notebook shows it."""
    return notebook_html(type(result).__name__, document_of(result))


def document_of(result: object) -> Document:
    if isinstance(result, Document):
        return result
    known = next(kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _DOCUMENTS)
    module, function = _DOCUMENTS[known].split(":")
    document: Document = getattr(import_module(f"twin.{module}"), function)(result)
    return document
