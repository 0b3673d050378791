"""The options that stand for scenario keys: `--supply`, `--rules` and `--capital`."""

from twin.base.errors import InputError, require_numbers, suggest
from twin.config.rules import PRESETS
from twin.config.sections import MAX_USD
from twin.runs.overlay import Overlay


def stating(
    overlay: Overlay, supply: float | None, preset: str | None, capital: float | None
) -> Overlay:
    """Check `--supply`, `--rules` and `--capital`, and add their keys to the overlay."""
    if supply is not None:
        require_numbers(supply=supply)
        if not 1 <= supply <= MAX_USD:
            raise InputError(f"--supply must be from 1 to {MAX_USD:.0e} dollars, not {supply:g}")
    if capital is not None:
        require_numbers(capital=capital)
        if not 0 <= capital <= MAX_USD:
            raise InputError(f"--capital must be from 0 to {MAX_USD:.0e} dollars, not {capital:g}")
    if preset is not None and (preset := str(preset).lower()) not in PRESETS:
        raise InputError(f"--rules: no preset is named {preset!r}: {suggest(preset, PRESETS)}")
    for flag, key, value in (
        ("supply", "reserve.supply", supply),
        ("rules", "rules.preset", preset),
        ("capital", "reserve.capital", capital),
    ):
        if value is not None:
            if key in overlay.settings:
                raise InputError(f"give the {flag} once: with --{flag} or with --set, not both")
            overlay = overlay.also_setting({key: value})
    return overlay
