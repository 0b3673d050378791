"""Short runs to report on, and reading a page without a browser."""

import html
import re
from pathlib import Path
from typing import Any

import twin
from twin import Decision, Observation, Policy
from twin.ledger.summary import Summary

MARKUP = '</script><img src="x" onerror="document.title=1"><b>bold</b> & {{ 7 * 7 }}'
FEW_FLOWS = {"mints.baseline": 4, "redemptions.baseline": 4}


class Scripted(Policy):
    """Buys $5M, sells $20M and holds, in turn. Its sales have markup for a reason."""

    def decide(self, obs: Observation) -> Decision:
        turn = round(obs.time / 8) % 3
        order, reason = [(5e6, "spare cash"), (-20e6, MARKUP), (0.0, "nothing to do")][turn]
        return Decision(order=order, reason=reason, evidence={"note": MARKUP})


class FailsOnDayTwo(Policy):
    def decide(self, obs: Observation) -> Decision:
        if obs.time > 24:
            raise ValueError(MARKUP)
        return Decision(order=0.0)


def short_run(
    folder: Path, policy: Any = "max-yield", scenario: Any = "calm", **settings: Any
) -> Summary:
    settings = {"days": 3} | FEW_FLOWS | settings
    return twin.run(scenario, policy, settings=settings, engine="fast", out=folder)


def page_of(folder: str | Path) -> Path:
    return Path(folder, "report.html")


def words(page: Path) -> str:
    return text_of(page.read_text("utf-8"))


def text_of(markup: str) -> str:
    """What a reader sees, on one line."""
    source = re.sub(r"<(style|script|svg)\b.*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", source)).split())
