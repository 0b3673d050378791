"""The sentences that formats 1 and 2 sealed for each caution. They are data: never reword them."""

from twin.ledger.cautions import Caution

_WORDS = {
    "freeze_cut": "The scenario freezes ${requested_usd:,.0f}, but only ${held_usd:,.0f} of cash "
    "was held at hour {hour:,.1f}.",
    "overdraft": "The policy bought bills at {count} review{s} while cash was far below zero. The "
    "twin charges nothing for that overdraft, so the revenue is overstated.",
    "policy_failed": "The policy failed at {count} review{s}, and the desk held.",
    "held_back": "The limit on an order held the policy back: at {count} cut-off{s} it sold all "
    "that it was allowed to, and the coin was still off par at the next review. "
    "--set trading.max_order={higher:.0f} shows what a higher limit would do.",
    "panic": "The modelled price went {peak:.0%} from par, and an assumed panic at that price adds "
    "to the redemptions. --set peg.feedback=0 shows the stress without it.",
}


def former_words(caution: Caution, run_format: int) -> str:
    figures, words = caution.figures, _WORDS[caution.code].format
    count, higher = (
        figures.get("reviews", figures.get("cutoffs", 0)),
        3 * figures.get("limit_usd", 0),
    )
    if run_format == 1:
        return words(**figures, count=count, s="s")
    return "Warning: " + words(
        **figures, count=f"{count:,}", s="" if count == 1 else "s", higher=higher
    )
