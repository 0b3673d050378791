"""Made-up reserves of a $1bn coin, and an assessment that is cut down to take a few seconds."""

from contextlib import contextmanager

import pytest

from twin.assessment import breaking_points, catalogue, cures, deposit_levels, survival
from twin.assessment import trials as rig

MONDAY = "2025-03-03"
SOUND = {
    "Oak Bank": ("deposit", 80e6, ""),
    "Elm Bank": ("deposit", 72e6, ""),
    "North Dealer": ("repo", 300e6, ""),
    "South Dealer": ("repo", 250e6, ""),
    "Short bill": ("bills", 150e6, "2025-04-03"),
    "Long bill": ("bills", 150e6, "2025-05-01"),
}
"""$2M above the supply, and within every rule of the OCC."""


def holdings_text(rows):
    lines = (
        '{},{},"{}",{:.2f},{}\n'.format(MONDAY, kind, name.replace('"', '""'), usd, maturity)
        for name, (kind, usd, maturity) in rows.items()
    )
    return "as_of,kind,name,value,maturity\n" + "".join(lines)


def changed(**usd):
    """`SOUND` with other amounts, each named by its holding's first word."""
    return {
        name: (kind, usd.get(name.split()[0].lower(), amount), maturity)
        for name, (kind, amount, maturity) in SOUND.items()
    }


@contextmanager
def cut_down():
    """Fewer stresses, onsets, cells and paths. It holds only in this process: pass one worker."""
    with pytest.MonkeyPatch.context() as patch:
        few = {name: catalogue._BUILT_IN[name] for name in catalogue._AT_ONCE}
        patch.setattr(catalogue, "_BUILT_IN", few)
        patch.setattr(rig, "ONSETS", 2)
        patch.setattr(survival, "GRID_OUTFLOWS", (0.3,))
        patch.setattr(survival, "GRID_RISES_BP", (900,))
        patch.setattr(breaking_points, "_STEPS", 2)
        patch.setattr(deposit_levels, "_POINTS_ABOVE_THE_RULE", (1, 10))
        patch.setattr(deposit_levels, "_PATHS", 1)
        patch.setattr(deposit_levels, "_PATH_DAYS", 7.0)
        yield


@contextmanager
def for_the_grade(*, with_cures=False):
    """Cut down further, to the trials on which a grade rests: none of the searches for limits."""
    with cut_down(), pytest.MonkeyPatch.context() as patch:
        patch.setattr(survival, "GRID_OUTFLOWS", ())
        patch.setattr(breaking_points, "largest_outflow", lambda *_, **__: None)
        patch.setattr(breaking_points, "largest_later_rise_bp", lambda _, todays_bp: todays_bp)
        patch.setattr(deposit_levels, "_STRESSES", ())
        if not with_cures:
            patch.setattr(cures, "attempts_at", lambda *_: ())
        yield


def by_name(entries, key="name"):
    return {entry[key]: entry for entry in entries}
