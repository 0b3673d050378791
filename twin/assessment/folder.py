"""An assessment's folder: `assessment.json`, and the monthly table as CSV."""

import csv
import io
import json
from pathlib import Path

from pydantic import ValidationError

from twin.assessment.results import ASSESSMENT_FORMAT, Assessment
from twin.base.durable import write_atomically
from twin.base.errors import InputError, TwinError
from twin.base.wording import spreadsheet_text
from twin.config.kinds import KINDS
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


def write_assessment(assessment: Assessment) -> None:
    folder = Path(assessment.assessment_dir)
    try:
        write_atomically(folder / MONTHLY, _monthly_table(assessment))
        write_atomically(folder / ASSESSMENT, json.dumps(assessment.to_json(), indent=2) + "\n")
    except OSError as error:
        raise cannot_write(folder, error) from None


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
