"""The command line: arguments in, results out.

Handlers import what they need when they run, so that help and the audit commands start quickly.
"""

import argparse
import gc
import io
import json
import os
import re
import signal
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import Any, NoReturn

from twin.base.errors import InputError, TwinError
from twin.base.wording import printable
from twin.cli import (
    assess,
    audit,
    calendar,
    calibrate,
    check_policy,
    flows,
    history,
    holdings,
    report,
    run,
    study,
)
from twin.cli.common import Output

_COMMANDS = (
    assess,
    run,
    study,
    audit,
    report,
    flows,
    calibrate,
    history,
    holdings,
    check_policy,
    calendar,
)
FAILED, BAD_INPUT = 1, 2


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5e6 is a value, not a flag

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="twin",
        description="Simulate a stablecoin issuer's reserve of cash and Treasury bills.",
        epilog="example:\n  twin run false-alarm",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        module.add_parser(commands)
    return parser


def console() -> int:
    """Run the command as a process of its own, with the garbage collector tuned for that.

    Numba and matplotlib leave many objects that live to the end. Walking them again and again, and
    once more on the way out, would take a fifth of a run.
    """
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status: 0, 1 on failure, or 2 on bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _execute(build_parser().parse_args(arguments))
    except BrokenPipeError:  # as in `twin ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (TwinError, OSError) as error:
        lines = getattr(error, "user_traceback", "") + f"twin: {error}"
        print(printable(lines), file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except KeyboardInterrupt:
        print("twin: interrupted; whatever was written to a folder is kept", file=sys.stderr)
        return FAILED
    finally:
        signal.signal(signal.SIGTERM, previous)


def _execute(args: argparse.Namespace) -> int:
    with redirect_stdout(sys.stderr):  # what a user's policy prints is no part of the result
        output: Output = args.handler(args)
    if args.json:
        print(json.dumps(output.document, indent=2, allow_nan=False))
    else:
        output.text()
    sys.stdout.flush()
    return 0 if output.ok else FAILED
