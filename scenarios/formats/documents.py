"""TOML, JSON and YAML files as plain data."""

import json
import math
import re
import tomllib
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...sim import InputError
from .inline_sizes import refuse_long_lists
from .text import read_text

MOST_YAML_VALUES = 1_000_000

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
    text = read_text(path)
    refuse_long_lists(text, path)
    if not text.isascii():
        text = _STRING_COMMENT_OR_REST.sub(_as_meant, text)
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
        loader = yaml.SafeLoader(text)
        root = loader.get_single_node()
        if _count_values(root, {}) > MOST_YAML_VALUES:
            cause = f"with its aliases it holds more than the limit of {MOST_YAML_VALUES:,} values"
            raise InputError(f"{path}: {cause}")
        return None if root is None else loader.construct_document(root)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None


def _count_values(node: Any, counts: dict[int, float]) -> float:
    """How many values a node stands for once its aliases are written out."""
    if node is None or isinstance(node.value, str):
        return 1
    if id(node) not in counts:
        counts[id(node)] = math.inf  # what it comes to if it holds itself
        items = (item if isinstance(item, tuple) else (item,) for item in node.value)
        counts[id(node)] = 1.0 + sum(_count_values(part, counts) for item in items for part in item)
    return counts[id(node)]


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
