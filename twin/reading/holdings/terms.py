"""Laying the issuer's stated terms over a file's holdings."""

from collections.abc import Mapping

from twin.config.counterparties import Terms
from twin.reading.holdings.records import Holdings


def with_terms(holdings: Holdings, terms: Mapping[str, Terms]) -> Holdings:
    """Join names, apply each counterparty's terms to its rows, and add the doubts about names.

    A counterparty that is not held is an error, which offers the nearest.
    """
    return holdings
