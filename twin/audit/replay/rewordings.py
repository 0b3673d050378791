"""Phrases of `ladder`'s reasons that stored runs have in other words. They are data.

A replay reads the one as the other, so that a clearer sentence does not discredit an honest run.
"""

from twin.audit.replay.findings import Answer

_NOW = {
    "the room for a bank's loss": "the resilience to a bank's failure",
    "are spread evenly.": "are spread as evenly as the limits allow.",
    "which here it is up to": "which at this bank allows",
    "With too few banks to make each loss bearable, to spread the deposits as far as limits "
    "allow": "To spread the deposits, since there are too few banks to make each loss bearable",
}


def in_todays_words(answer: Answer) -> Answer:
    """The answer, with its reason and those of its trades in today's phrases."""
    told = dict(answer)
    if "trades" in told:
        told["trades"] = [*map(in_todays_words, told["trades"])]
    for former, now in _NOW.items() if "reason" in told else ():
        told["reason"] = told["reason"].replace(former, now)
    return told
