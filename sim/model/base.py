"""The base of every scenario object, and the translation of its errors into plain words."""

import re
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..clock import parse_clock
from ..errors import InputError, unknown

MOST_ERRORS_SHOWN = 12


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("expected a number, not true or false")
    if isinstance(value, str) and re.fullmatch(r"\s*-?[\d.]+,[\d.,]+\s*", value):
        raise ValueError(f"{value!r} has a comma; write the number with a decimal point only")
    return value


def _name(value: Any) -> Any:
    if isinstance(value, str) and re.search("[\x00-\x08\ud800-\udfff]", value):
        raise ValueError(f"{value!r} holds a control character")
    return str(value) if type(value) is int else value


def _one_or_more(value: Any) -> Any:
    return (value,) if isinstance(value, str | int) else value


def _clock(value: Any) -> float:
    # NumPy's integers are not Python's.
    return parse_clock(value.item() if hasattr(value, "item") else value)


Number = Annotated[float, BeforeValidator(_number)]
Count = Annotated[int, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0, le=1e9)]
NonNegative = Annotated[Number, Field(ge=0, le=1e9)]
Duration = Annotated[Number, Field(ge=0, le=86_400)]
Position = Annotated[Number, Field(ge=-1e7, le=1e7)]
Speed = Annotated[Number, Field(ge=1, le=700)]
Clock = Annotated[float, BeforeValidator(_clock, json_schema_input_type=str | float)]
Name = Annotated[str, Field(min_length=1, max_length=500), BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], BeforeValidator(_one_or_more)]


class Model(BaseModel):
    """An immutable object that refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def parse(cls, data: Any, source: object = None) -> Self:
        """Build from plain data. An `InputError` lists each offender, after `source`."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise input_error(list(_explain(cls, error)), source) from None

    def replace(self, **changes: Any) -> Self:
        """Return a checked copy with some keys changed."""
        return self.parse({key: getattr(self, key) for key in self.model_fields_set} | changes)


class Row(Model):
    """A row of a table, which may also be written as a bare list in column order."""

    columns: ClassVar[tuple[str, ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        if len(value) != len(cls.columns):
            raise ValueError(
                f"expected [{', '.join(cls.columns)}], got {len(value)} values; "
                "a decimal comma would do that"
            )
        return dict(zip(cls.columns, value, strict=True))


def input_error(problems: Sequence[str], source: object = None) -> InputError:
    """Gather problems into one error, a line each."""
    prefix = "" if source is None else f"{source}: "
    lines = [prefix + problem for problem in problems[:MOST_ERRORS_SHOWN]]
    if len(problems) > len(lines):
        lines.append(f"{prefix}and {len(problems) - len(lines)} more problems")
    return InputError("\n".join(lines))


def require_rising(key: str, values: Sequence[float]) -> None:
    """Refuse a column that does not rise strictly."""
    for row in range(1, len(values)):
        if values[row] <= values[row - 1]:
            raise ValueError(
                f"{key} must rise from row to row, but {values[row]:g} follows {values[row - 1]:g}"
            )


def _explain(root: type[BaseModel], error: ValidationError) -> Iterator[str]:
    for problem in error.errors(include_url=False):
        location, given = problem["loc"], problem["input"]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location)
        if problem["type"] == "extra_forbidden":
            cause = unknown("key", str(location[-1]), _keys_at(root, location[:-1]))
        elif problem["type"] == "missing":
            cause = "this key is required"
        elif problem["type"] == "value_error":
            cause = problem["msg"].removeprefix("Value error, ")
        elif problem["type"] in ("model_type", "dict_type", "tuple_type"):
            expected = "a list" if problem["type"] == "tuple_type" else "a table of keys"
            cause = f"expected {expected}, got {given!r:.60}"
        else:
            cause = f"{problem['msg'].removeprefix('Input ')}, got {given!r:.60}"
        for line in cause.splitlines():
            yield f"{place.lstrip('.')}: {line}" if place else line


def _keys_at(root: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    """The keys of the table that an error's location names."""
    model, skip = root, 0
    for key in location:
        if skip or isinstance(key, int) or key not in model.model_fields:
            skip = 0
            continue
        annotation = model.model_fields[key].annotation
        skip = int(getattr(annotation, "__origin__", None) is dict)  # a user's name comes next
        model = _model_in(annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation) and isinstance(annotation, type):
        return annotation if issubclass(annotation, BaseModel) else None
    return next(filter(None, map(_model_in, get_args(annotation))), None)
