"""What `twin tail` found."""

from dataclasses import dataclass
from typing import Any, Literal

from twin.base.display import Displayed

Method = Literal["splitting", "plain", "bound"]

CAVEAT = (
    "This is the model's chance, and not the world's: it takes the scenario's laws and figures "
    "as exactly true."
)


@dataclass(frozen=True, kw_only=True, repr=False)
class TailRisk(Displayed):
    """The result of `twin.tail`: the chance of a rare event in one run.

    Where there is only a bound, `probability` is None and the bound is the top of `ci95`.

    `paths` counts every run made. `command` reruns one that met the event, if any did.
    """

    scenario: str
    policy: str
    days: float
    seed: int
    event: str
    probability: float | None
    ci95: tuple[float, float]
    paths: int
    method: Method
    command: str | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    caveat: str = CAVEAT

    def to_json(self) -> dict[str, Any]:
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}

    @property
    def verdict(self) -> str:
        chance = f"below {odds(self.ci95[1])}"
        if self.probability is not None:
            chance = f"about {odds(self.probability)}"
        return (
            f"The chance that {self.policy} {self.event} in {self.days:g} days of "
            f"{self.scenario} is {chance}."
        )


def odds(chance: float) -> str:
    """Put a chance in words: 3.2%, or 1 in 1,200,000."""
    return f"{100 * chance:.3g}%" if chance >= 0.01 else f"1 in {float(f'{1 / chance:.2g}'):,.0f}"
