"""TOML, JSON and YAML files as plain data."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...sim import InputError
from .text import read_text

_STRING_COMMENT_OR_REST = re.compile(
    r'(?s:""".*?"""|\'{3}.*?\'{3})|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#.*'
    r'|[“”„]([^“”"\n]*)[“”"]|([^\x00-\x7f])'
)
_HINTS = {
    r"=\s*-?\d+,\d": "write numbers with a decimal point",
    r"=\s*\d+:\d\d": 'put a time in quotes, as in "5:03"',
    r'"[^"]*\\': "write a path with / instead of \\",
    r"^[^=\"']*[^\x00-\x7f]": "put a name that is not plain ASCII in quotes",
}


def read_toml(path: Path) -> dict[str, Any]:
    text = _STRING_COMMENT_OR_REST.sub(_as_meant, read_text(path))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply") from None
    except ValueError as error:
        place = re.search(r"at line (\d+), column \d+\)$", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:80] if place else ""
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        raise InputError(f"{path}: {error}{f': {line}' if line else ''}{hint}") from None


def _as_meant(match: re.Match[str]) -> str:
    """Outside strings and comments, curly quotes and full-width forms stand for the plain ones."""
    if match[1] is not None:
        return f'"{match[1]}"'
    if match[2] and re.fullmatch("[！-～\u3000\xa0]", match[2]):
        return unicodedata.normalize("NFKC", match[2])
    return match[0]


def read_json(path: Path) -> Any:
    text = read_text(path)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}") from None


def read_yaml(path: Path) -> Any:
    import yaml

    text = read_text(path)
    try:
        return yaml.safe_load(text)
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None


@contextmanager
def reading(path: Path, key: str) -> Iterator[None]:
    """Turn a missing or misshapen part of a document into a message that names it."""
    try:
        with np.errstate(divide="raise", invalid="raise", over="raise"):
            yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path}: {key}: {error} is missing") from None
    except (TypeError, ValueError, IndexError, AttributeError, ArithmeticError) as error:
        raise InputError(f"{path}: {key}: not in the expected form ({error})") from None
