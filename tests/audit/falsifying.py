"""Another value for a stored field, and the fields that a rerun takes as given."""

import re

NOT_DERIVED = re.compile(
    r"decision_made\.(?!decision$|cause$)|policy_failed\.error|filter_primed\.(?!cause$)"
)


def falsified(value, path, rng):
    """The least lie: a cent, a microsecond, or a part in a million."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + rng.choice([-1, 1])
    if isinstance(value, float):
        return value + rng.choice([-1, 1]) * max(abs(value), 1) * 1e-6
    if isinstance(value, str):
        return {"backing": "cash_share"}.get(value, "backing")
    return {"limited_by": ["max_order"], "maturity": "2027-02-02"}.get(path.rpartition(".")[2], 1)
