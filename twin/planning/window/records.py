"""Typed records for the planner's kernels.

A kernel is handed numpy records, whose fields the type checker cannot see. So each kind of record
is declared as a class, which gives both the annotation and, through `layout_of`, the layout.
"""

from collections.abc import Iterator
from typing import Any, Protocol, TypeVar, get_args, get_origin, get_type_hints, overload

import numpy as np

from twin.base.units import HOURS_PER_WEEK
from twin.model.flow_law import Week

Row_co = TypeVar("Row_co", covariant=True)


class RecordArray(Protocol[Row_co]):
    """A structured array. Kernels read a row's fields by attribute, and Python a column by name."""

    @overload
    def __getitem__(self, index: int, /) -> Row_co: ...
    @overload
    def __getitem__(self, index: slice, /) -> "RecordArray[Row_co]": ...
    @overload
    def __getitem__(self, index: str, /) -> Any: ...
    def __iter__(self) -> Iterator[Row_co]: ...
    def __len__(self) -> int: ...


def layout_of(kind: type) -> Any:
    """The numpy type of a record with this class's fields, in their order."""
    fields = [(name, _field_type(hint)) for name, hint in get_type_hints(kind).items()]
    return np.dtype(fields, align=True)


def _field_type(hint: Any) -> Any:
    if get_origin(hint) is list:  # a record for each side: mints, then redemptions
        return layout_of(get_args(hint)[0]), 2
    return {int: "i8", float: "f8", Week: ("f8", HOURS_PER_WEEK)}[hint]
