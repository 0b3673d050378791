"""An assessment's folder: `assessment.json`, and the monthly table as CSV."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from twin.assessment.grade import grade_of, is_ok
from twin.assessment.results import ASSESSMENT_FORMAT, Assessment
from twin.audit.verify.sealed_json import digest_of, seal_problems
from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import spreadsheet_text
from twin.config.kinds import KINDS
from twin.ledger.manifest import Manifest
from twin.ledger.storage.run_reader import DamagedRunError, read_manifest
from twin.ledger.storage.run_writer import cannot_write

ASSESSMENT, MONTHLY = "assessment.json", "monthly.csv"


def _monthly_table(found: Assessment) -> str:
    """Each category's amount and average tenor, by location where the holdings give one."""
    text, total = io.StringIO(), found.position.total_usd
    table = csv.writer(text, lineterminator="\n")
    table.writerow(("as_of", "category", "location", "amount_usd", "share", "average_tenor_days"))
    for it in found.position.categories:
        places = [(at.name, at.usd, at.tenor_days) for at in it.locations]
        for name, usd, days in places or [(None, it.usd, it.tenor_days)]:
            figures = f"{usd:.2f}", f"{usd / total:.6f}", "" if days is None else f"{days:.1f}"
            table.writerow(
                (found.as_of, KINDS[it.kind].title, spreadsheet_text(name or ""), *figures)
            )
    return text.getvalue()


def write_assessment(assessment: Assessment) -> Assessment:
    """Seal an assessment and write it. Returns it with its digest."""
    folder = Path(assessment.assessment_dir)
    runs = (it.run for it in assessment.counterparties if it.run)
    digests = {run: _digest_of_run(read_manifest(folder / run)) for run in runs}
    assessment = assessment.model_copy(update={"failure_digests": digests})
    assessment = assessment.model_copy(update={"digest": digest_of(assessment.to_json())})
    try:
        write_atomically(folder / MONTHLY, _monthly_table(assessment))
        write_atomically(folder / ASSESSMENT, json.dumps(assessment.to_json(), indent=2) + "\n")
    except OSError as error:
        raise cannot_write(folder, error) from None
    return assessment


def broken_seals(folder: Path, found: Assessment, expected: str | None = None) -> Iterator[str]:
    """How the files that are there fail the assessment's seal. Its runs are not opened."""
    is_sealed = found.format > 1
    if not is_sealed and (found.digest or found.grade or found.counterparties or found.weaknesses):
        yield f"{ASSESSMENT}: it claims format 1, but has what only a later format has"
    yield from seal_problems(folder / ASSESSMENT, is_sealed=is_sealed, expected=expected)
    ok = is_ok(found.rules, found.stresses)
    for name, stated, due in (("ok", found.ok, ok), ("grade", found.grade, grade_of(found))):
        if stated != due and (is_sealed or name == "ok"):
            yield f"{ASSESSMENT}: its {name} is {stated}, but its own outcomes give {due}"
    monthly = folder / MONTHLY
    if monthly.is_file() and monthly.read_text("utf-8", "replace") != _monthly_table(found):
        yield f"{MONTHLY}: it is not the table that {ASSESSMENT} gives"
    for run, digest in found.runs.items():
        try:
            manifest = read_manifest(folder / run) if (folder / run).exists() else None
        except DamagedRunError as error:
            yield f"{run}/{error}"
            continue
        if manifest and _digest_of_run(manifest) != digest:
            yield f"{run}: it is not the run that its row in {ASSESSMENT} names"
        elif manifest and manifest.format > 2 and not is_sealed:
            yield f"{ASSESSMENT}: it has no digest, though it is from a release that gives one"


def _digest_of_run(manifest: Manifest) -> str:
    return str((manifest.summary or {}).get("digest"))


def read_intact_assessment(folder: Path) -> Assessment:
    """Read an assessment, and refuse one that fails its seal."""
    found = read_assessment(folder)
    for problem in broken_seals(folder, found):
        raise DamagedRunError(f"{folder} fails its seal. {problem}")
    return found


def read_assessment(folder: Path) -> Assessment:
    if not (file := folder / ASSESSMENT).is_file():
        raise InputError(f"{folder} is not the folder of an assessment: it has no {ASSESSMENT}")
    try:
        document = json.loads(file.read_bytes())
        version = document.get("format") if isinstance(document, dict) else None
        if isinstance(version, int) and version > ASSESSMENT_FORMAT:
            raise TwinError(f"{file}: format {version} is from a later release; upgrade to read it")
        return Assessment.model_validate(document)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise TwinError(f"{file} is damaged ({cause}): run twin assess again")
