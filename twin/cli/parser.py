"""What a command is, and the argparse parser that the declarations of its options give."""

import argparse
import re
from collections.abc import Callable, Mapping
from functools import partial
from operator import methodcaller
from typing import Any, NamedTuple, NoReturn

from twin.base.errors import InputError
from twin.base.options import REQUIRED, SWITCH, Function, Kind, Option, Options


class NoOptions(Options):
    """The options of a command that takes none."""


def show(result: object) -> None:
    """Print a result. The code that lays it out is loaded only now."""
    from twin.report import show as showing

    showing.show(result)


class Command(NamedTuple):
    """A function made by `takes`, as a command. The first line of its docstring is its help."""

    function: Function[..., Any]
    example: str
    """The words that follow its name."""
    progress: str | None = None
    """The label of its progress bar, if it has one."""
    status: Callable[[Any], int] = lambda _result: 0
    """The exit status that a result calls for."""
    as_json: Callable[[Any], dict[str, Any]] = methodcaller("to_json")
    show: Callable[[Any], None] = show
    reads_issuers_file: bool = False
    """Whether the current folder's `twin.toml` is its scenario, when none is named."""

    @property
    def summary(self) -> str:
        return (self.function.__doc__ or "").partition("\n")[0].removesuffix(".")

    def call(self, keywords: Mapping[str, Any]) -> Any:
        """Do the work, and return its result."""
        if self.progress is None:
            return self.function(**keywords)

        from twin.report.parts.terminal import progress_bar

        with progress_bar(self.progress) as progress:
            return self.function(**keywords, progress=progress)


class Group(NamedTuple):
    """Commands that follow one word, as those of `twin audit` do."""

    summary: str
    example: str
    commands: Mapping[str, "Command | Group"]


class Parser(argparse.ArgumentParser):
    """The parser of a command, or of a group. What it returns has the `command` that was chosen."""

    def __init__(self, prog: str, described: Command | Group, **settings: Any) -> None:
        super().__init__(
            prog,
            description=described.summary,
            epilog=f"example:\n  {prog} {described.example}".rstrip(),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
            **settings,
        )
        self._described = described
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5e6 is a value, not a flag

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Add the arguments only now, so that no command waits for the others'. Call it once."""
        if isinstance(self._described, Command):
            _add_options(self, self._described)
        else:
            subparsers = self.add_subparsers(required=True, metavar="COMMAND")
            for name, command in self._described.commands.items():
                subparsers.add_parser(name, help=command.summary, described=command)
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Once(argparse.Action):
    """Stores an option's one value. A second is refused, since it would hide the first."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if self.dest in namespace:
            remedy = "`twin compare` sets policies side by side"
            raise InputError(
                f"{flag} is given twice, and {parser.prog} takes one: "
                + (remedy if self.dest == "policy" else "keep the one that you mean")
            )
        setattr(namespace, self.dest, value)


def keywords_of(parsed: argparse.Namespace) -> dict[str, Any]:
    """The options that a command line gave, as keywords. Those that it left out are not there."""
    keywords = {}
    for name, option in parsed.command.function.options.declared().items():
        if name in parsed:
            value, gather = getattr(parsed, name), option.kind.gather
            keywords[name] = gather(value) if gather else value
    return keywords


def _add_options(parser: argparse.ArgumentParser, command: Command) -> None:
    declared = command.function.options.declared()
    usage = [_usage(it) for it in declared.values() if it.is_argument or it.default is REQUIRED]
    parser.usage = " ".join([parser.prog, *usage, "[options]"])
    parser.set_defaults(command=command)
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    headings = dict.fromkeys(it.heading for it in declared.values() if it.heading)
    sections = {heading: parser.add_argument_group(heading) for heading in headings}
    for name, option in declared.items():
        section = sections[option.heading] if option.heading else parser
        # A file's [options] may give what is required, so it is asked for once that is read.
        is_required = option.default is REQUIRED and not command.reads_issuers_file
        _add_option(section, name, option, parser.prog.rpartition(" ")[2], is_required)


def _usage(option: Option) -> str:
    metavar = option.kind.metavar
    if not option.is_argument:
        return f"{option.flag} {metavar}"
    if option.kind.gather:
        return f"{metavar}..."
    return metavar if option.default is REQUIRED else f"[{metavar}]"


def _add_option(
    section: Any, name: str, option: Option, command_name: str, is_required: bool
) -> None:
    def flags(flag: str) -> list[str]:
        """A flag that begins with the command's name may go without: `twin holdings --sheet`."""
        return list(dict.fromkeys([flag, flag.replace(f"--{command_name}-", "--")]))

    kind = option.kind
    if kind is SWITCH:
        either = section.add_mutually_exclusive_group() if option.opposite else section
        for value, (flag, meaning) in option.switches().items():
            either.add_argument(
                *flags(flag),
                dest=name,
                action="store_const",
                const=value,
                default=argparse.SUPPRESS,
                help=meaning.replace("%", "%%"),
            )
        return
    add = partial(
        section.add_argument,
        type=partial(_parse, kind),
        choices=kind.choices,
        metavar=kind.metavar,
        default=argparse.SUPPRESS,
    )
    meaning = option.description.replace("%", "%%")
    if option.is_argument:
        needed, optional = ("+", "*") if kind.gather else (None, "?")
        add(name, nargs=needed if is_required else optional, help=meaning)
    elif kind.gather:
        meaning += "; give it once for each"
        add(*flags(option.flag), dest=name, action="append", required=is_required, help=meaning)
    else:
        add(*flags(option.flag), dest=name, action=_Once, required=is_required, help=meaning)


def _parse(kind: Kind, word: str) -> Any:
    """Parse a word, with the error to which argparse adds the option's flag."""
    try:
        return kind.parse(word)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        expected = "a whole number" if kind.parse is int else "a number"
        raise argparse.ArgumentTypeError(f"{word!r} is not {expected}") from None
