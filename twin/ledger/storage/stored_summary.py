"""The summary that a run's manifest holds, for its report and for `twin.open_run`."""

from dataclasses import replace

from pydantic import TypeAdapter, ValidationError

from twin.ledger.manifest import MANIFEST, Manifest
from twin.ledger.storage.run_reader import DamagedRunError
from twin.ledger.summary import Summary, worded


def summary_of(manifest: Manifest) -> Summary | None:
    """Read the summary out of a manifest. A run that did not finish has none."""
    if manifest.status != "finished":
        return None
    stored = {"max_payout_delay_hours": None, "late_payouts_usd": None} | (manifest.summary or {})
    try:
        summary = TypeAdapter(Summary).validate_python(stored)
        return replace(summary, warnings=worded(manifest.notes, summary.cautions))
    except ValidationError as error:
        problem = error.errors()[0]
        raise DamagedRunError(
            f"{MANIFEST}: summary.{problem['loc'][0]}: {problem['msg']}"
        ) from None
    except (KeyError, TypeError):
        raise DamagedRunError(f"{MANIFEST}: summary.cautions: one is of no known kind") from None
