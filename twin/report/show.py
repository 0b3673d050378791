"""Showing any result: its document is found by the name of its class."""

from importlib import import_module

from twin.report.parts.document import Document
from twin.report.parts.terminal import print_document

# By name, so that showing one kind of result does not load the code of all the others.
_DOCUMENTS = {
    "Summary": "run.document:summary_document",
    "Comparison": "study.document:comparison_document",
    "Cell": "study.document:cell_document",
    "StressTest": "study.searches:stress_document",
    "TailRisk": "study.searches:tail_document",
    "Assessment": "assessment.document:assessment_document",
    "Advice": "advice.morning:advice_document",
    "Calibration": "calibration:calibration_document",
    "Overview": "listings:flows_document",
    "Holdings": "listings:holdings_document",
    "BuiltIns": "listings:built_ins_document",
    "Calendar": "listings:calendar_document",
    "PolicyCheck": "listings:check_document",
    "View": "listings:view_document",
    "str": "listings:sentence_document",
}


def show(result: object) -> None:
    """Print a command's result in the terminal.

    For `run`, `backtest`, `compare`, `stress`, `tail`, `assess`, `advise` and `calibrate`, pass
    what the function of that name returns. For `flows` pass the `Overview`, and for `holdings` the
    `Holdings`. For `list`, `calendar` and `check-policy`, pass a `BuiltIns`, a `Calendar` or a
    `PolicyCheck` from `twin.report.listings`. A string is shown as one sentence, and a
    `Document` as it is.
    """
    print_document(document_of(result))


def document_of(result: object) -> Document:
    if isinstance(result, Document):
        return result
    known = next(kind.__name__ for kind in type(result).__mro__ if kind.__name__ in _DOCUMENTS)
    module, function = _DOCUMENTS[known].split(":")
    document: Document = getattr(import_module(f"twin.report.{module}"), function)(result)
    return document
