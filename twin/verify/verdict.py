"""What `verify` finds in a folder, and the verdict that those findings give."""

from dataclasses import dataclass, field
from typing import Any, Literal

from twin.audit.phrases import one_line
from twin.base.display import Displayed
from twin.ledger.storage.sealed_json import FileSeal

Status = Literal["finished", "failed", "open", "unfinished", "damaged", "unchecked"]
Subject = Literal["run", "journal", "assessment", "study"]

NOT_RERUN = "That the record follows from its scenario: a forger can compute every hash afresh."
UNSEALED = (
    "Its release gave it no seal, so any figure could have been changed. The digest shown is that "
    "of its JSON file as it is now."
)


@dataclass(frozen=True, repr=False)
class Verdict(Displayed):
    """The result of verifying a folder. It is true if there are no `problems`.

    A run that its policy stopped is `failed`, and passes: its record is whole. A journal that
    passes is `open`. A folder is `unchecked` if nothing is wrong with its seals, but it cannot be
    played again here. `windows`, `events` and `lines` count what was intact: a journal's lines are
    its entries, and a study's are its paths.
    """

    status: Status
    subject: Subject
    problems: tuple[str, ...]
    windows: int
    events: int
    lines: int
    digest: str | None
    is_expected: bool
    """Whether it has the digest that was kept elsewhere."""
    checked: tuple[str, ...]
    not_checked: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def exit_status(self) -> int:
        return 0 if self.ok else 3 if self.status == "unchecked" else 1

    def to_json(self) -> dict[str, Any]:
        lists = {name: list(it) for name, it in vars(self).items() if isinstance(it, tuple)}
        return {"ok": self.ok, **vars(self), **lists}

    def __bool__(self) -> bool:
        """The same as `ok`, so that `assert run.verify()` can fail."""
        return self.ok


@dataclass
class Findings:
    """What has been found so far in one folder, and how far the auditor asked to look."""

    expected: str | None
    reruns: bool
    status: Status = "finished"
    """That of the folder, if nothing is wrong with it."""
    windows: int = 0
    events: int = 0
    lines: int = 0
    digest: str | None = None
    problems: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)

    def cannot_check(self, why: str) -> None:
        """Note what cannot be worked out again here.

        That withholds a pass, unless a digest kept elsewhere vouches for the record, or only its
        seals were asked about.
        """
        is_waived = self.expected is not None or not self.reruns
        (self.not_checked if is_waived else self.doubts).append(why)

    def differs(self, problem: str, excuse: str | None) -> None:
        """Note a difference from the record. With an `excuse`, an honest one might differ too."""
        if excuse:
            self.cannot_check(f"{excuse} It first differs at {problem}")
        else:
            self.problems.append(problem)

    def note_seal(self, file: str, seal: FileSeal) -> None:
        """Note how an assessment's or a study's own file stands to its digest."""
        self.digest = seal.digest
        if seal.problem:
            self.problems.append(seal.problem)
        elif self.expected and seal.digest != self.expected:
            self.problems.append(
                f"{file}: its digest is {seal.digest}, not the expected {self.expected}"
            )

    def for_part(self, digest: str) -> "Findings":
        """Empty findings for a run within this folder. An expected digest vouches for it too."""
        return Findings(digest if self.expected else None, self.reruns)

    def include(self, place: str, part: "Findings") -> None:
        """Add the findings on a run that is kept within this folder."""
        self.windows += part.windows
        self.events += part.events
        self.lines += part.lines
        self.problems += (f"{place}: {problem}" for problem in part.problems[:1])
        self.doubts += part.doubts
        self.checked += part.checked
        self.not_checked += part.not_checked

    def verdict(self, subject: Subject) -> Verdict:
        status, problems = self.status, self.problems
        if problems and status != "unfinished":
            status = "damaged"
        elif self.doubts and not problems:
            status, problems = "unchecked", self.doubts
        return Verdict(
            status=status,
            subject=subject,
            problems=_sentences(problems),
            windows=self.windows,
            events=self.events,
            lines=self.lines,
            digest=self.digest,
            is_expected=self.expected is not None and self.expected == self.digest,
            checked=() if self.problems else _sentences(self.checked),
            not_checked=_sentences(self.not_checked),
        )


def _sentences(said: list[str]) -> tuple[str, ...]:
    return tuple(map(one_line, dict.fromkeys(said)))
