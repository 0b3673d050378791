"""For testing your own policy with pytest."""

from twin.control.checks import policy_problems
from twin.control.loading.loader import PolicySource
from twin.control.samples import observation

__all__ = ["check_policy", "observation"]


def check_policy(policy: PolicySource, *, monotone: bool = False) -> None:
    """Raise AssertionError with whatever `twin check-policy` would report."""
    __tracebackhide__ = True  # pytest then shows the caller's line
    if problems := policy_problems(policy, monotone=monotone):
        raise AssertionError("\n".join(problems))
