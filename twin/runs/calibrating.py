"""The work of `twin.calibrate`: from a file of flows to a fitted scenario."""

from typing import TYPE_CHECKING

from twin.reading.flows.reader import read_flows
from twin.reading.values.options import ReadOptions
from twin.runs.options import CalibrateOptions

if TYPE_CHECKING:
    from twin.calibration.result import Calibration


def calibrate_file(options: CalibrateOptions) -> "Calibration":
    """Fit the flow model to the file, and save the scenario if `out` names one."""
    history = read_flows(options.file, ReadOptions.of(options))

    # Only now, so that a bad file is refused without waiting for the compiler.
    from twin.calibration.result import calibrate_history

    since, until = options.period
    calibration = calibrate_history(
        history,
        supply=options.supply,
        dollars=options.dollars,
        seasonality=options.seasonality,
        since=since,
        until=until,
        sizes=options.sizes,
    )
    return calibration.save(options.out) if options.out else calibration
