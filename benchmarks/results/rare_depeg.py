"""The chance of a depeg that a hundred paths never show."""

import twin
from benchmarks.results.tables import Rows, number, table
from twin.study.tail.estimate import odds


@table("rare-depeg")
def rare_depeg() -> Rows:
    found = twin.tail("false-alarm", "guarded", above_bp=10, paths=2000)
    yield "Chance of passing 10 bp", "At most, with 95% confidence", "Paths"
    chance = odds(found.probability) if found.probability else "Only a bound"
    yield chance, odds(found.ci95[1]), number(found.paths, 0)
