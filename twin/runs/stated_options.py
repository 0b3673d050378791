"""The options that stand for scenario keys: `--supply`, `--rules` and `--capital`."""

from twin.base.errors import InputError
from twin.runs.overlay import Overlay


def stating(
    overlay: Overlay, supply: float | None, preset: str | None, capital: float | None
) -> Overlay:
    """Add the keys of `--supply`, `--rules` and `--capital` to the overlay."""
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
