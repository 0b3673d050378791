"""What `verify` found in a folder."""

from dataclasses import dataclass
from typing import Any, Literal

from twin.base.display import Displayed, View, ViewTable

UNSEALED_REPORT = "report.html, which is not sealed: `twin report` makes it again from the rest."


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """The result of verifying a folder. It is true if there are no `problems`.

    `windows`, `events` and `lines` count what was found intact. A run that its policy stopped is
    `failed`, and passes: its record is whole. A journal that passes is `open`, and each of its
    `lines` is an entry. `checked` says what was checked beyond a run's own record, and `subject` is
    "run" for a journal too.
    """

    status: Literal["finished", "failed", "unfinished", "open", "damaged"]
    problems: tuple[str, ...]
    windows: int
    events: int
    lines: int
    digest: str | None
    not_checked: tuple[str, ...]
    checked: tuple[str, ...] = ()
    subject: Literal["run", "assessment", "study"] = "run"

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_json(self) -> dict[str, Any]:
        lists = {name: list(it) for name, it in vars(self).items() if isinstance(it, tuple)}
        return {"ok": self.ok, **vars(self), **lists}

    def __bool__(self) -> bool:
        """The same as `ok`, so that `assert run.verify()` can fail."""
        return self.ok

    def _view(self) -> View:
        found = f"{self.events:,} events intact" if self.ok else self.problems[0]
        return View(
            f"{'ok' if self.ok else 'NOT ok'}, {self.status}: {found}",
            tables=[ViewTable("Not checked", (), [(line,) for line in self.not_checked])],
            sentences=self.problems[1:],
        )
