"""The command line: arguments in, results out.

Handlers import what they need when they run, so that help and the audit commands start quickly.
"""

import argparse
import gc
import json
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from twin.base.errors import InputError, TwinError, lacked_room
from twin.base.options import ISSUERS_FILE
from twin.base.streams import for_messages, for_results
from twin.base.wording import printable
from twin.cli.commands import TWIN
from twin.cli.parser import Command, Parser, keywords_of
from twin.runtime.process_state import collect_rarely

FAILED, BAD_INPUT, UNFINISHED = 1, 2, 3
_WITH_FINDINGS = "assess", "advise", "audit"
"""The commands whose status 1 is a finding, about a reserve, a morning or a record."""


def build_parser() -> argparse.ArgumentParser:
    return Parser("twin", TWIN)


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


def _execute(parsed: argparse.Namespace) -> int:
    command: Command = parsed.command
    keywords = keywords_of(parsed)
    if command.reads_issuers_file:
        keywords = _with_issuers_file(keywords)
    try:
        with redirect_stdout(sys.stderr):  # what a user's policy prints is no part of the result
            result = command.call(keywords)
    except SystemExit as error:  # its status would pass for ours
        raise TwinError(f"a policy or a library called sys.exit({error.code!r})") from None
    if parsed.json:
        print(json.dumps(command.as_json(result), indent=2, allow_nan=False))
    else:
        command.show(result)
    sys.stdout.flush()
    return command.status(result)


def _with_issuers_file(keywords: dict[str, Any]) -> dict[str, Any]:
    """Take this folder's `twin.toml` as the scenario unless one is named, and say which it is."""
    if not os.path.lexists(ISSUERS_FILE):
        return keywords
    if "scenario" not in keywords:
        print(f"twin: reading {ISSUERS_FILE} from this folder", file=sys.stderr)
    elif Path(keywords["scenario"]).name != ISSUERS_FILE:
        print(
            f"twin: {ISSUERS_FILE} is not read, unless the scenario that you named extends it",
            file=sys.stderr,
        )
    return {"scenario": ISSUERS_FILE} | keywords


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

    if isinstance(error, DamagedRunError):
        return FAILED if command == "audit" else BAD_INPUT
    return UNFINISHED
