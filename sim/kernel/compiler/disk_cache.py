"""Keeps compiled kernels between processes.

numba notices an edit only in the file of the cached function, not in the files that it calls. So
the cache lives in a folder named after the text of all the sources that a kernel could depend on.
Two installations of the same sources share it.
"""

import hashlib
import os
import re
import shutil
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, config
from numba.core.runtime.nrt import rtsys

from ...units import DAY_S

_KERNEL = Path(__file__).parents[1]
_SIM = _KERNEL.parent
_UNUSED_LIFE_S = 30 * DAY_S
_COMPILED = re.compile(rb"^@(?:kernel|late|inner|inlined)\b| = record\(", re.MULTILINE)
_settings: Any = config
_caching: Any = caching


@cache
def _folder(top_folder: Path) -> Path | None:
    """Where to cache the kernels under a top folder, or None if nowhere is writable."""
    options = (numba.__version__, _settings.BOUNDSCHECK, _settings.OPT)
    digest = hashlib.sha256(repr(options).encode())
    for path in [*sorted(_KERNEL.rglob("*.py")), _SIM / "units.py", _SIM / "arrays.py"]:
        digest.update(path.read_bytes())
    for path in sorted(top_folder.rglob("*.py")):
        if _COMPILED.search(source := path.read_bytes()):
            digest.update(source)
    root = Path(_settings.CACHE_DIR or platformdirs.user_cache_dir()) / "railwatt-kernels"
    folder = root / digest.hexdigest()[:20]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
    except OSError:
        return None
    with suppress(OSError):
        for other in root.iterdir():
            if time.time() - other.stat().st_mtime > _UNUSED_LIFE_S:
                shutil.rmtree(other, ignore_errors=True)
    return folder if os.access(folder, os.W_OK) else None


def _folder_of(function: Any) -> Path | None:
    return _folder(Path(function.__code__.co_filename).parents[function.__module__.count(".") - 2])


class _Locator(_caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._function, self._py_file = function, function.__code__.co_filename

    def get_cache_path(self) -> str:
        return str(_folder_of(self._function))

    def get_source_stamp(self) -> int:
        return 0  # the folder's name stands for the sources

    def get_disambiguator(self) -> str:
        return self._function.__module__

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_Locator":
        return cls(py_func)


class _Files(_caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _Cache(_caching.FunctionCache):
    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code needs only numba's runtime. numba would import its compiler, and SciPy."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def keep_on_disk(dispatcher: Any) -> None:
    """Give a kernel its cache, where one can be written."""
    if _folder_of(dispatcher.py_func) is not None:
        dispatcher._cache = _Cache(dispatcher.py_func)
