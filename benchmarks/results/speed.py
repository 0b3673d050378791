"""The time that each command takes."""

from benchmarks.commands import rows
from benchmarks.results.tables import table

table("commands")(rows)
