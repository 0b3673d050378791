"""An assessment's folder: `assessment.json`, and the monthly table as CSV."""

import csv
import io
import json
from collections.abc import Iterator
from pathlib import Path

from pydantic import ValidationError

from twin import migrations
from twin.assessment.grade import grade_of, is_ok
from twin.assessment.results import Assessment
from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import spreadsheet_text
from twin.config.kinds import KINDS
from twin.ledger.manifest import Manifest
from twin.ledger.storage.run_reader import DamagedRunError, read_manifest
from twin.ledger.storage.run_writer import cannot_write
from twin.ledger.storage.sealed_json import FileSeal, digest_of, seal_of

ASSESSMENT, MONTHLY = "assessment.json", "monthly.csv"
_MONTHLY_COLUMNS = "as_of", "category", "location", "amount_usd", "share", "average_tenor_days"
_UNFINISHED = "unfinished"


def _monthly_table(assessment: Assessment) -> str:
    """Each category's amount and average tenor, by location where the holdings give one.

    Every row ends with the coins outstanding, if the assessment's format has them.
    """
    text, total, supply = (
        io.StringIO(),
        assessment.position.total_usd,
        assessment.position.supply_usd,
    )
    table = csv.writer(text, lineterminator="\n")
    coins = (
        {} if assessment.is_migrated else {"coins_outstanding": f"{supply:.2f}" if supply else ""}
    )
    table.writerow((*_MONTHLY_COLUMNS, *coins))
    for it in assessment.position.categories:
        places = [(at.name, at.usd, at.tenor_days) for at in it.locations]
        for name, usd, days in places or [(None, it.usd, it.tenor_days)]:
            figures = f"{usd:.2f}", f"{usd / total:.6f}", "" if days is None else f"{days:.1f}"
            place = KINDS[it.kind].title, spreadsheet_text(name or "")
            table.writerow((assessment.as_of, *place, *figures, *coins.values()))
    return text.getvalue()


def begin_assessment(folder: Path) -> None:
    """Mark a new folder as that of an assessment, until `write_assessment` finishes it."""
    try:
        write_atomically(folder / _UNFINISHED, "twin assess has not finished writing here.\n")
    except OSError as error:
        raise cannot_write(folder, error) from None


def refuse_if_unfinished(folder: Path) -> None:
    if (folder / _UNFINISHED).is_file() and not (folder / ASSESSMENT).exists():
        raise TwinError(
            f"{folder} is an unfinished assessment, and has no grade: it is still running, or was "
            "stopped. Run twin assess again"
        )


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
        (folder / _UNFINISHED).unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(folder, error) from None
    return assessment


def seal_of_assessment(folder: Path, assessment: Assessment) -> FileSeal:
    """How the files that are there stand to the assessment's seal. Its runs are not opened."""
    seal = seal_of(folder / ASSESSMENT, migrations.is_unsealed_assessment)
    problem = seal.problem or next(_unlike_its_file(folder, assessment, seal.is_sealed), None)
    return seal.but(problem) if problem else seal


def _unlike_its_file(folder: Path, assessment: Assessment, is_graded: bool) -> Iterator[str]:
    if assessment.ok != (ok := is_ok(assessment.rules, assessment.stresses)):
        yield f"{ASSESSMENT}: its ok is {assessment.ok}, but its own outcomes give {ok}"
    if is_graded and assessment.grade != (grade := grade_of(assessment)):
        yield f"{ASSESSMENT}: its grade is {assessment.grade}, but its own outcomes give {grade}"
    monthly = folder / MONTHLY
    if monthly.is_file() and monthly.read_text("utf-8", "replace") != _monthly_table(assessment):
        yield f"{MONTHLY}: it is not the table that {ASSESSMENT} gives"
    for run, digest in assessment.runs.items():
        try:
            if (folder / run).exists() and _digest_of_run(read_manifest(folder / run)) != digest:
                yield f"{run}: it is not the run that its row in {ASSESSMENT} names"
        except DamagedRunError as error:
            yield f"{run}/{error}"


def _digest_of_run(manifest: Manifest) -> str:
    return str((manifest.summary or {}).get("digest"))


def read_intact_assessment(folder: Path) -> Assessment:
    """Read an assessment, and refuse one that fails its seal."""
    assessment = read_assessment(folder)
    if problem := seal_of_assessment(folder, assessment).problem:
        raise DamagedRunError(f"{folder} fails its seal. {problem}")
    return assessment


def read_assessment(folder: Path) -> Assessment:
    refuse_if_unfinished(folder)
    if not (file := folder / ASSESSMENT).is_file():
        raise InputError(f"{folder} is not the folder of an assessment: it has no {ASSESSMENT}")
    try:
        document = json.loads(file.read_bytes())
        version = document.get("format") if isinstance(document, dict) else None
        if isinstance(version, int) and version > migrations.ASSESSMENT_FORMAT:
            raise TwinError(f"{file}: format {version} is from a later release; upgrade to read it")
        return Assessment.model_validate(migrations.assessment(document))
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}"
    except (ValueError, RecursionError) as error:
        cause = str(error)
    raise TwinError(f"{file} is damaged ({cause}): run twin assess again")
