"""What a run was asked to do, and how it ended."""

import hashlib
import json
from collections.abc import Mapping
from enum import Enum
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeInt, model_validator

from twin import migrations
from twin.base.doubts import Doubt
from twin.config.recorded import RecordedScenario
from twin.model.streams import Branches

MANIFEST, DATABASE, AUDIT_LOG = "manifest.json", "ledger.sqlite", "audit.jsonl"
POLICY_FOLDER, JOURNAL = "policy", "journal.jsonl"
_TWIN = "treasury-twin"
_PACKAGES = (_TWIN, "numpy", "numba", "simpy", "holidays", "highspy")

Status = Literal["running", "finished", "failed", "interrupted"]


class StrictRecord(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class ShortMints(Enum):
    """What becomes of a mint while the reserve is short. A backtest's are history, and are kept."""

    ALLOWED, REFUSED, KEPT = range(3)


class PolicyRecord(StrictRecord):
    """A policy as the log names it. Only a built-in one is ever loaded from this."""

    name: str
    built_in: bool
    parameters: dict[str, Any]
    source_sha256: str | None


class InputFile(StrictRecord):
    role: Literal["flows", "rates", "prices", "holdings", "limits", "statements", "fills"]
    name: str
    sha256: str


class RunSpec(StrictRecord):
    """Everything that decides a run's digest. The log's first line holds it."""

    format: int = Field(default=migrations.FORMAT, ge=migrations.FORMAT, le=migrations.FORMAT)
    model_version: int = migrations.MODEL_VERSION
    """That of the world's laws. A release can play a run again only if it has the same."""
    scenario: RecordedScenario
    policy: PolicyRecord
    seed: NonNegativeInt
    path: NonNegativeInt
    versions: dict[str, str]
    inputs: tuple[InputFile, ...] = ()
    notes: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = Field(default=(), exclude_if=lambda doubts: not doubts)
    """What could make the result wrong, and was not settled."""
    prices: tuple[tuple[float, float], ...] = ()
    """Recorded prices to set beside the modelled peg, as (hour, dollars)."""
    branches: Branches = Field(default=(), exclude_if=lambda branches: not branches)
    """Where the random streams take a new key. Only a path that `twin tail` found has any."""
    source_files: dict[str, str] = Field(default={}, exclude_if=lambda files: not files)
    """The SHA-256 of each file that is kept of a user's policy, with the class's own first."""
    imported_files: dict[str, str] = Field(default={}, exclude_if=lambda files: not files)
    """The SHA-256 of the user's other modules that the policy imports, which are not kept."""
    knows_supply: bool = Field(default=True, exclude_if=bool)
    """False where the supply was taken to be the holdings' total, so that backing is unknown."""
    has_spread_flows: bool = Field(default=False, exclude_if=lambda has: not has)
    """Whether a backtest's flows are hourly pieces of daily totals."""
    has_made_up_flows: bool = Field(default=False, exclude_if=lambda has: not has)
    """Whether a user's own holdings meet the flows of a built-in coin."""

    is_migrated: bool = Field(default=False, exclude=True)
    """Whether it was stored in an earlier format. That is never taken from the record's word."""

    @model_validator(mode="before")
    @classmethod
    def _in_todays_shape(cls, stored: Any) -> Any:
        return migrations.run_spec(stored) if isinstance(stored, dict) else stored

    @property
    def release(self) -> str:
        """The version of treasury-twin that made it."""
        return self.versions.get(_TWIN, "unknown")

    @property
    def is_backtest(self) -> bool:
        return any(file.role == "flows" for file in self.inputs)

    @property
    def redefined_figures(self) -> tuple[str, ...]:
        """The keys of its stored summary that no rerun can be compared with."""
        return migrations.redefined_figures(
            is_migrated=self.is_migrated, has_holdings=bool(self.scenario.holdings)
        )

    @property
    def short_mints(self) -> ShortMints:
        scenario = self.scenario
        if not (
            scenario.rules_in_force.no_mints_when_short and scenario.holdings and self.knows_supply
        ):
            return ShortMints.ALLOWED
        return ShortMints.KEPT if self.is_backtest else ShortMints.REFUSED

    def keeping(self, texts: Mapping[str, bytes], imported: Mapping[str, str]) -> Self:
        """A copy that has the hashes of its policy's kept `texts`, and of `imported` modules."""
        hashes = {name: hashlib.sha256(text).hexdigest() for name, text in texts.items()}
        return self.model_copy(update={"source_files": hashes, "imported_files": dict(imported)})

    def spec_json(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(RunSpec.model_fields))


def as_logged(spec: dict[str, Any]) -> dict[str, Any]:
    """A spec's keys as the log's first line has them.

    The libraries' versions are left out, since each Python installs its own.
    """
    if migrations.logs_every_version(spec):
        return spec
    return spec | {"versions": {k: v for k, v in spec["versions"].items() if k == _TWIN}}


class Manifest(RunSpec):
    """The engine, the command and the folder do not decide the result, so the log leaves them out.

    `checksum` covers them instead, with the status and the versions of libraries.
    """

    engine: str
    command: str
    status: Status = "running"
    summary: dict[str, Any] | None = None
    platform: dict[str, str] = Field(default={}, exclude_if=lambda platform: not platform)
    """The version of Python, which should change no result."""
    checksum: str = ""


def checksum_of(manifest: dict[str, Any]) -> str:
    """The hash of what a manifest has and the log has not."""
    unlogged = [manifest["engine"], manifest["command"], manifest.get("status")]
    unlogged.append((manifest.get("summary") or {}).get("run_dir"))
    if not migrations.logs_every_version(manifest):
        unlogged += [manifest["versions"], manifest.get("platform", {})]
    return hashlib.sha256(json.dumps(unlogged, separators=(",", ":")).encode()).hexdigest()


def this_release() -> str:
    return package_versions()[_TWIN]


@cache
def package_versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


def platform_versions() -> dict[str, str]:
    return {"python": python_version()}
