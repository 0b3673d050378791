"""The name under which `twin.api` asks for an assessment's verdict."""

from twin.assessment.verdict import with_verdict

__all__ = ["with_verdict"]
