"""Reading the audit log, as far as its hash chain holds.

The docstrings of the models here are descriptions in the log's JSON Schema.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from twin.ledger.events import EVENT_TYPES
from twin.ledger.manifest import AUDIT_LOG, RunSpec
from twin.ledger.storage.audit_log import NO_HASH, BadLineError, unsealed_line
from twin.ledger.storage.run_reader import DamagedRunError, first_problem, require_file

Count = Annotated[int, Field(ge=0, le=2**62)]
Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
ENDINGS = {"run_finished": "finished", "run_failed": "failed"}
"""The last lines that a log can have, and the manifest's status for each."""


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class TableSeal(_Strict):
    """How many rows one table gained in a window, and the hash of their encoding."""

    rows: Count
    sha256: Sha256


class WindowSealed(_Strict):
    """The database has committed the events numbered `first_seq` to `last_seq`."""

    window: Count
    time_us: Count
    first_seq: Count
    last_seq: Count
    flows: TableSeal
    peg_marks: TableSeal
    events: TableSeal


class Line(NamedTuple):
    """One line of the log. `fields` are all but the event's name and the two hashes."""

    number: int
    event: str
    fields: dict[str, Any]


class SealedWindow(NamedTuple):
    """A seal, the number of its line, and the lines since the seal before."""

    seal: WindowSealed
    number: int
    lines: list[Line]


@dataclass
class Log:
    """The audit log as read, up to its first `fault`.

    A torn last line is not a fault, since a killed run can leave one.
    """

    start: Line | None = None
    spec: RunSpec | None = None
    windows: list[SealedWindow] = field(default_factory=list)
    unsealed: list[Line] = field(default_factory=list)
    ending: Line | None = None
    lines: int = 0
    digest: str = NO_HASH
    is_torn: bool = False
    fault: str = ""

    @property
    def last_seq(self) -> int:
        return self.windows[-1].seal.last_seq if self.windows else 0

    def read_line(self, raw: bytes) -> None:
        if self.ending:
            raise BadLineError("it comes after the line that ends the run")
        if not raw.endswith(b"\n"):
            self.is_torn = True
            return
        fields, digest = unsealed_line(raw, self.digest, self.lines + 1)
        try:
            self._place(Line(self.lines + 1, str(fields.pop("event", "")), fields))
        except ValidationError as error:
            raise BadLineError(first_problem(error)) from None
        self.lines, self.digest = self.lines + 1, digest

    def _place(self, line: Line) -> None:
        if not self.start and line.event == "run_started":
            self.start, self.spec = line, RunSpec.model_validate(line.fields)
        elif self.start and line.event in EVENT_TYPES:
            self.unsealed.append(line)
        elif self.start and line.event == "window_sealed":
            seal = WindowSealed.model_validate(line.fields)
            if (seal.window, seal.first_seq) != (len(self.windows) + 1, self.last_seq + 1):
                raise BadLineError(
                    f"it should seal window {len(self.windows) + 1}, from event {self.last_seq + 1}"
                )
            self.windows.append(SealedWindow(seal, line.number, self.unsealed))
            self.unsealed = []
        elif self.windows and line.event in ENDINGS and not self.unsealed:
            self.ending = line
        else:
            raise BadLineError(f"a run writes no {line.event!r:.40} here")


def read_log(folder: Path) -> Log:
    log = Log()
    try:
        with require_file(folder, AUDIT_LOG).open("rb") as file:
            for raw in file:
                log.read_line(raw)
    except (BadLineError, OverflowError) as error:
        log.fault = f"{AUDIT_LOG}, line {log.lines + 1}: {error}"
    except OSError as error:
        log.fault = f"{AUDIT_LOG}: cannot read it: {error.strerror}"
    except DamagedRunError as error:
        log.fault = str(error)
    return log
