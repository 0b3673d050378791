"""What `explain` says of a stored run, as plain text."""

from twin.audit.explain.explanation import explain, explain_all
from twin.ledger.storage.run_reader import open_run


def told(folder, number):
    with open_run(folder) as run:
        return {part.title: "\n".join(part.lines) for part in explain(run, number).sections}


def all_told(folder):
    with open_run(folder) as run:
        return "\n".join(
            line for each in explain_all(run) for part in each.sections for line in part.lines
        )
