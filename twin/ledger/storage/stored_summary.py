"""The summary that a run's manifest holds, for its report and for `twin.open_run`."""

from pydantic import TypeAdapter, ValidationError

from twin.ledger.manifest import MANIFEST, Manifest
from twin.ledger.storage.run_reader import DamagedRunError
from twin.ledger.summary import Summary


def summary_of(manifest: Manifest) -> Summary | None:
    """None, for a run that did not finish."""
    if manifest.status != "finished":
        return None
    stored = {"max_payout_delay_hours": None, "late_payouts_usd": None} | (manifest.summary or {})
    try:
        return TypeAdapter(Summary).validate_python(stored)
    except ValidationError as error:
        problem = error.errors()[0]
        raise DamagedRunError(
            f"{MANIFEST}: summary.{problem['loc'][0]}: {problem['msg']}"
        ) from None
