"""The command line: arguments in, results out.

Handlers import what they need when they run, so that help and the audit commands start quickly.
"""

import argparse
import gc
import json
import re
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any, NoReturn

from twin.base.errors import InputError, TwinError, lacked_room
from twin.base.streams import for_messages, for_results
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
from twin.runtime.process_state import collect_rarely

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
FAILED, BAD_INPUT, UNFINISHED = 1, 2, 3
_WITH_FINDINGS = "assess", "audit"
"""The commands whose status 1 is a finding: an unsafe reserve, or a record that does not hold."""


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
    """Run the command as a process of its own, with the garbage collector tuned for that."""
    collect_rarely()
    status = main()
    gc.freeze()  # or it walks every object once more on the way out
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status: 0, 1 on failure, or 2 on bad input.

    Where 1 is a finding, a command that does not finish returns 3. A closed pipe changes nothing.
    """
    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words[0] if words else ""
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    with redirect_stdout(for_results(sys.stdout)), redirect_stderr(for_messages(sys.stderr)):
        try:
            return _execute(build_parser().parse_args(words))
        except SystemExit:  # after --help
            raise
        except (TwinError, OSError, MemoryError, KeyboardInterrupt) as error:
            print(printable(_message(error)), file=sys.stderr)
            return _status(error, command)
        except BaseException:
            if command not in _WITH_FINDINGS:
                raise
            print(printable(traceback.format_exc()), end="", file=sys.stderr)
            print("twin: an unexpected error stopped it, so there is no verdict", file=sys.stderr)
            return UNFINISHED
        finally:
            signal.signal(signal.SIGTERM, previous)
            sys.stderr.flush()
            with suppress(OSError):
                sys.stdout.flush()


def _execute(args: argparse.Namespace) -> int:
    try:
        with redirect_stdout(sys.stderr):  # what a user's policy prints is no part of the result
            output: Output = args.handler(args)
    except SystemExit as error:  # its status would pass for ours
        raise TwinError(f"a policy or a library called sys.exit({error.code!r})") from None
    if args.json:
        print(json.dumps(output.document, indent=2, allow_nan=False))
    else:
        output.text()
    sys.stdout.flush()
    return 0 if output.ok else FAILED


def _message(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "twin: interrupted; whatever was written to a folder is kept"
    if isinstance(error, MemoryError):
        return "twin: out of memory before it finished; free some, and run it again"
    return f"{getattr(error, 'user_traceback', '')}twin: {error}"


def _status(error: BaseException, command: str) -> int:
    """The exit status of a command that an error stopped."""
    if command not in _WITH_FINDINGS:
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    if lacked_room(error) or not isinstance(error, TwinError):
        return UNFINISHED
    if isinstance(error, InputError):
        return BAD_INPUT
    from twin.ledger.storage.run_reader import DamagedRunError

    return FAILED if command == "audit" and isinstance(error, DamagedRunError) else UNFINISHED
