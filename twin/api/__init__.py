"""The functions that join the parts. The commands are thin wrappers of these.

Each imports its own part when it is called, so that a run does not wait for the others to load.
"""

from twin.api.advice_result import Advice
from twin.api.from_history import advise, calibrate
from twin.api.many_runs import assess, compare, stress, tail
from twin.api.single_runs import backtest, run

__all__ = [
    "Advice",
    "advise",
    "assess",
    "backtest",
    "calibrate",
    "compare",
    "run",
    "stress",
    "tail",
]
