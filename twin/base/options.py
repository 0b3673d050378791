"""Declaring an option once, for a command and for the Python function of the same name.

An option is a typed field of a subclass of `Options`. That one line gives its keyword, its flag,
its help, its check, and its words in the command line that a record keeps to repeat the work.
"""

import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import Field, FrozenInstanceError, dataclass, field, fields
from functools import cache, partial, wraps
from inspect import Parameter, Signature, getdoc
from numbers import Real
from typing import (
    Any,
    ClassVar,
    Literal,
    NamedTuple,
    ParamSpec,
    Protocol,
    Self,
    TypeVar,
    cast,
    dataclass_transform,
)

from twin.base.errors import InputError, suggest, whole_number
from twin.base.wording import listed

REQUIRED: Any = Parameter.empty
ISSUERS_FILE = "twin.toml"
"""Where an issuer states its facts and its usual options."""
_GROUPED = re.compile(r"-?\d{1,3}((,\d{3}){2,}(\.\d+)?|,\d{3}\.\d+)")

Value = TypeVar("Value")


def each(given: Value | Sequence[Value] | None) -> list[Value]:
    """The values of an option that takes none, one or several."""
    if isinstance(given, Sequence) and not isinstance(given, str):
        return list(given)
    return [] if given is None else [given]


class Kind(NamedTuple):
    """A kind of value: how a command line gives it, how it is checked, and how it is written."""

    metavar: str
    parse: Callable[[str], Any] = str
    """From a word of a command line to a value."""
    check: Callable[[str, Any], Any] = lambda _flag, value: value
    """Given the flag and a value from anywhere, returns the value or raises an `InputError`."""
    spell: Callable[[Any], str] = str
    """From a value back to its word."""
    gather: Callable[[list[Any]], Any] | None = None
    """Joins the parsed words of an option that may be given more than once."""
    scatter: Callable[[Any], Iterable[Any]] = each
    """Parts what `gather` joined."""
    choices: tuple[str, ...] | None = None


def several(kind: Kind) -> Kind:
    """A kind that a command takes once for each value, and a function alone or in a list."""

    def check(flag: str, given: Any) -> Any:
        for value in each(given):
            kind.check(flag, value)
        return given

    return kind._replace(check=check, gather=list)


def choice(*choices: str) -> Kind:
    """One of these words."""

    def check(flag: str, value: Any) -> Any:
        if value not in choices:
            raise InputError(f"{flag} must be {listed(choices, 'or')}, not {value!r}")
        return value

    return Kind("{" + ",".join(choices) + "}", check=check, choices=choices)


def whole(least: int, most: int) -> Kind:
    """A whole number in this range."""
    return Kind("N", int, partial(whole_number, least=least, most=most))


def number(metavar: str) -> Kind:
    """Any number."""
    return Kind(metavar, float, require_number)


def require_number(flag: str, value: Any) -> float:
    """The value as a float, or an InputError unless it is a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{flag} must be a number, not {value!r}")
    return float(value)


def parse_dollars(text: str) -> float:
    """An amount of dollars. 1,250,000 is read; 1,250 is refused, as that may be 1.25."""
    plain = text.strip().removeprefix("$")
    try:
        return float(plain.replace(",", "") if _GROUPED.fullmatch(plain) else plain)
    except ValueError:
        raise InputError(f"{text!r} is not like 1250000.50 or 1.25e6") from None


SWITCH = Kind("")
"""Its flag takes no value: `--name` if it is off by default, and `--no-name` if it is on."""
INTEGER = Kind("N", int)
DOLLARS = Kind("USD", parse_dollars, require_number)
FOLDER = Kind("DIR")


class Opposite(NamedTuple):
    """The flag that turns off a switch whose default, None, leaves the matter open."""

    flag: str
    help: str


class Option(NamedTuple):
    """One option, as `option` or `argument` declared it."""

    kind: Kind
    help: str
    default: Any
    flag: str
    opposite: Opposite | None = None
    recorded: Literal["always", "if changed", "never"] = "if changed"
    is_argument: bool = False
    heading: str | None = None
    """What it is listed under, in the command's help."""

    @property
    def description(self) -> str:
        """Its help, with its default if that is a word or a number."""
        if type(self.default) in (str, int, float) and self.default != "":
            return f"{self.help} (default: {str(self.default).removesuffix('.0')})"
        return self.help

    def switches(self) -> dict[bool, tuple[str, str]]:
        """For each value that a switch can be given, the flag that gives it and its help."""
        if self.default:
            return {False: (self.flag.replace("--", "--no-"), f"do not {self.help}")}
        on = {True: (self.flag, self.help)}
        return on | {False: self.opposite} if self.opposite else on

    def checked(self, value: Any) -> Any:
        """The value, once its kind has passed it."""
        return value if value is self.default else self.kind.check(self.flag, value)

    def words(self, value: Any) -> list[str]:
        """The words of a command line that give it this value."""
        if value is None or self.recorded == "never":
            return []
        if self.kind is SWITCH:
            return [flag for state, (flag, _) in self.switches().items() if state == bool(value)]
        values = self.kind.scatter(value) if self.kind.gather else [value]
        texts = [self.kind.spell(it) for it in values]
        if self.is_argument:
            return texts
        if self.recorded == "if changed" and texts == [str(self.default)]:
            return []
        return [word for text in texts for word in (self.flag, text)]


def option(
    kind: Kind,
    help: str,
    *,
    default: Any = REQUIRED,
    flag: str = "",
    opposite: Opposite | None = None,
    recorded: Literal["always", "if changed", "never"] = "if changed",
) -> Any:
    """Declare an option. Its `flag` is by default its name, with hyphens.

    `recorded` says when it is in a stored command line: never, if it does not bear on the result.
    """
    return as_field(Option(kind, help, default, flag, opposite, recorded))


def argument(kind: Kind, help: str, *, default: Any = REQUIRED) -> Any:
    """Declare an option that a command takes by its place, with no flag."""
    return as_field(Option(kind, help, default, kind.metavar, is_argument=True))


def as_field(declared: Option) -> Any:
    """The field of an `Options` class that declares this option."""
    return field(default=declared.default, metadata={"option": declared})


@dataclass_transform(frozen_default=True, field_specifiers=(option, argument))
class Options:
    """Checked options. A subclass is a frozen dataclass, and inherits the groups that it shares.

    A field that is not an `option` or an `argument` is a keyword for Python alone.
    """

    _command: ClassVar[str]
    _heading: ClassVar[str | None]

    def __init_subclass__(
        cls, *, command: str = "", heading: str | None = None, kw_only: bool = False
    ) -> None:
        cls._command, cls._heading = command, heading
        # Generated methods would be compiled at every start, so they are written out below.
        dataclass(kw_only=kw_only, init=False, repr=False, eq=False)(cls)

    def __init__(self, *args: Any, **keywords: Any) -> None:
        declared = self.declared()
        given = self.signature().bind(**self.by_name(*args, **keywords))
        given.apply_defaults()
        for name, value in given.arguments.items():
            vars(self)[name] = declared[name].checked(value) if name in declared else value
        self.__post_init__()

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name}")

    def __post_init__(self) -> None:
        """Refuse options that are good alone and do not go together."""

    @classmethod
    def by_name(cls, /, *args: Any, **keywords: Any) -> dict[str, Any]:
        """The values of a call, each under its keyword. Those that it leaves out are not there."""
        signature = cls.signature()
        for name in keywords.keys() - signature.parameters:
            hint = suggest(name, signature.parameters)
            raise TypeError(f"unexpected keyword argument {name!r}: {hint}")
        return signature.bind_partial(*args, **keywords).arguments

    @classmethod
    def of(cls, *others: "Options", **changes: Any) -> Self:
        """These options, with the values of those that `others` also have, and then `changes`."""
        names = cls.signature().parameters
        shared = {name: it for other in others for name, it in vars(other).items() if name in names}
        return cls(**shared | changes)

    @classmethod
    @cache
    def declared(cls) -> Mapping[str, Option]:
        """Each option, by its keyword."""
        options: dict[str, Option] = {}
        for it, group in cls._fields():
            if declared := it.metadata.get("option"):
                flag = declared.flag or "--" + it.name.replace("_", "-")
                options[it.name] = declared._replace(flag=flag, heading=group._heading)
        return options

    @classmethod
    @cache
    def signature(cls) -> Signature:
        """How Python gives these options."""
        return Signature([_parameter(it) for it, _ in cls._fields()])

    @classmethod
    def _fields(cls) -> list[tuple[Field[Any], type["Options"]]]:
        """Each field, with the class that declares it.

        The positional ones come first, then the class's own keywords, and then each group's.
        """
        groups = {name: group for group in reversed(cls.__mro__) for name in vars(group)}
        every = [(it, groups[it.name]) for it in fields(cast(Any, cls))]
        by_place = [(it, group) for it, group in every if not it.kw_only]
        by_name = [(it, group) for it, group in every if it.kw_only]
        return by_place + sorted(by_name, key=lambda pair: cls.__mro__.index(pair[1]))

    def as_flags(self) -> list[str]:
        """These options as the words of a command line."""
        declared = self.declared().items()
        return [word for name, it in declared for word in it.words(getattr(self, name))]

    def command_line(self, **changes: Any) -> str:
        """The command that does the same work again, with any `changes` to its options."""
        return shlex.join(["twin", self._command, *self.of(self, **changes).as_flags()])


def _parameter(declared: Field[Any]) -> Parameter:
    kind = Parameter.KEYWORD_ONLY if declared.kw_only else Parameter.POSITIONAL_OR_KEYWORD
    return Parameter(declared.name, kind, default=declared.default, annotation=declared.type)


Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class Function(Protocol[Parameters, Result_co]):
    """A function whose parameters are the fields of its `options`."""

    options: type[Options]

    def __call__(self, *args: Parameters.args, **keywords: Parameters.kwargs) -> Result_co: ...


def takes(
    options: Callable[Parameters, Value],
    complete: Callable[[type[Options], dict[str, Any]], dict[str, Any]] = lambda _, given: given,
) -> Callable[[Callable[[Value], Result]], Function[Parameters, Result]]:
    """Make a function of one `Options` object take those options as its own parameters.

    A type checker and `help` then show each of them. `complete` may add to what a call gives.
    """
    declaring = cast(type[Options], options)

    def decorate(work: Callable[[Value], Result]) -> Function[Parameters, Result]:
        @wraps(work, assigned=("__module__", "__name__", "__qualname__"))
        def function(*args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
            given = complete(declaring, declaring.by_name(*args, **keywords))
            return work(cast(Value, declaring(**given)))

        lines = (f"{name}: {it.description}" for name, it in declaring.declared().items())
        function.__doc__ = f"{getdoc(work)}\n\n" + "\n".join(lines)
        returned = work.__annotations__["return"]
        signature = declaring.signature().replace(return_annotation=returned)
        vars(function).update(options=declaring, __signature__=signature)
        return cast("Function[Parameters, Result]", function)

    return decorate
