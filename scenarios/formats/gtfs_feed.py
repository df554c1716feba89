"""The files of a feed, in a zip or a folder, as frames of text indexed by row number."""

import datetime
import io
import lzma
import math
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pandas as pd

from ...sim import InputError
from ...sim.errors import listing
from ...sim.files import note_input
from .tables.columns import heading
from .tables.grids import trimmed
from .tables.reader import MOST_TITLE_ROWS
from .text import MOST_FILE_BYTES, decode, marked_encoding

MOST_ZIP_BYTES = 2**30
MOST_UNPACKED_BYTES = 4 * 2**30
MOST_PACKING_RATIO = 200
PUBLISHER = "railwatt"
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_LONG_FILES = ("stop_times", "shapes")
_LONGEST_HEADER = 10_000
_CHUNK_ROWS = 500_000
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, OSError)

Frame = Any  # pandas' own annotations cannot tell a column from a frame


class Feed:
    """A feed on disk. Nothing is unpacked to disk, and only the files asked for are read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading(path):
            sizes = self._folder_sizes() if path.is_dir() else self._zip_sizes()
        files = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in sizes}
        files = {name: file for name, file in files.items() if file.suffix in (".txt", ".csv")}
        folders = sorted({file.parent for file in files.values() if file.stem == "stop_times"})
        if len(folders) > 1 and folders[0] != PurePosixPath():
            raise InputError(f"{path}: holds several feeds, {listing(map(str, folders))}; give one")
        if not folders:
            inner = [name for name in sizes if name.lower().endswith(".zip")]
            hint = f"; it holds {listing(inner)}, so give one of those" if inner else ""
            raise InputError(f"{path}: not a GTFS feed: it has no stop_times.txt{hint}")
        in_order = sorted(files.items(), key=lambda item: item[1])  # .txt wins over .csv
        self._members = {f.stem: name for name, f in in_order if f.parent == folders[0]}
        self._sizes = {stem: sizes[name] for stem, name in self._members.items()}
        if sum(self._sizes.values()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MOST_UNPACKED_BYTES >> 30} GB")

    def _folder_sizes(self) -> dict[str, int]:
        found = (file for pattern in ("*", "*/*") for file in self.path.glob(pattern))
        return {f.relative_to(self.path).as_posix(): f.stat().st_size for f in found if f.is_file()}

    def _zip_sizes(self) -> dict[str, int]:
        if not self.path.is_file():
            raise InputError(f"{self.path}: no such file or folder")
        if self.path.stat().st_size > MOST_ZIP_BYTES:
            raise InputError(f"{self.path}: larger than the limit of {MOST_ZIP_BYTES >> 30} GB")
        if not zipfile.is_zipfile(self.path):
            raise InputError(f"{self.path}: not a whole zip file; give a GTFS zip, or its folder")
        with zipfile.ZipFile(self.path) as archive:
            members = archive.infolist()
        for member in members:
            if member.file_size > max(MOST_PACKING_RATIO * member.compress_size, 2**25):
                raise InputError(
                    f"{self.path}: {member.filename} unpacks to {member.file_size >> 20:,} MB, "
                    f"over the limit of {MOST_PACKING_RATIO} times its packed size"
                )
        return {member.filename: member.file_size for member in members}

    @contextmanager
    def _reading(self, source: object) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*_DAMAGE, ValueError) as error:
            raise InputError(f"{source}: cannot be read: {str(error).strip()}") from None

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        note_input(self.path / self._members[name] if self.path.is_dir() else self.path)
        if self.path.is_dir():
            with (self.path / self._members[name]).open("rb") as stream:
                yield stream
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._members[name]) as stream:
                yield stream

    def source(self, name: str) -> str:
        return f"{self.path}: {name}.txt"

    def error(self, name: str, row: object, cause: object) -> InputError:
        return InputError(f"{self.source(name)}: row {row}: {cause}")

    @cached_property
    def is_own(self) -> bool:
        """Whether railwatt exported it, so that its times, stops and metres are exact."""
        publishers = self.table("feed_info", (), ["feed_publisher_name"], needed=False)
        return PUBLISHER in set(publishers["feed_publisher_name"])

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        *,
        needed: bool = True,
        only: Collection[str] | None = None,
        most_rows: float = math.inf,
    ) -> Frame:
        """Some columns of a file. `only` keeps the rows with those values in the first column."""
        wanted = [*required, *optional]
        chunks = []
        if self._sizes.get(name):
            with self._reading(self.source(name)), self._open(name) as stream:
                for chunk in self._chunks(name, self._text(name, stream), required, wanted):
                    if only is not None:
                        chunk = chunk[_cleaned(chunk[wanted[0]]).isin(only)]
                    chunks.append(chunk)
                    if sum(map(len, chunks)) > most_rows:
                        cause = f"more than the limit of {most_rows:,} rows to import"
                        raise InputError(f"{self.source(name)}: {cause}")
        if not chunks and needed:
            raise InputError(f"{self.source(name)}: the file is missing or empty")
        frame = pd.concat(chunks) if chunks else pd.DataFrame()
        columns = {key: _cleaned(frame[key]) if key in frame else "" for key in wanted}
        frame = pd.DataFrame(columns, index=frame.index, dtype=object)
        # Files that were joined end to end repeat their header, perhaps with its byte-order mark.
        is_header = frame[wanted[0]].str.lower().isin((wanted[0], f"\ufeff{wanted[0]}"))
        return frame[(frame != "").any(axis=1) & ~is_header]

    def _text(self, name: str, stream: IO[bytes]) -> IO[str]:
        if self._sizes[name] <= MOST_FILE_BYTES:
            text = decode(stream.read(), self.source(name))
            stream = io.BytesIO(_without_stray_quotes(text).encode())
        elif name not in _LONG_FILES:
            limit = f"the limit of {MOST_FILE_BYTES >> 20} MB"
            raise InputError(f"{self.source(name)}: larger than {limit}")
        elif b"\n" not in (start := stream.read(4096)) or marked_encoding(start) not in (
            None,
            "utf-8",
        ):
            raise InputError(f"{self.source(name)}: a file this large must be CSV in UTF-8")
        stream.seek(0)
        return io.TextIOWrapper(stream, encoding="utf-8-sig")

    def _chunks(
        self, name: str, text: IO[str], required: Sequence[str], wanted: Sequence[str]
    ) -> Iterator[Frame]:
        misses = []
        for row, line in enumerate(islice(iter(text.readline, ""), MOST_TITLE_ROWS), start=1):
            delimiter = max(",;\t", key=line.count)
            header = [heading(cell) for cell in line[:_LONGEST_HEADER].split(delimiter)]
            missing = [key for key in required if heading(key) not in header]
            if any(header) and not missing:
                break
            if any(header):
                misses.append((len(missing), row, missing))
        else:
            if misses:
                _, row, missing = min(misses)
                raise self.error(name, row, f"no column is headed {listing(missing)}")
            return
        keys = {header.index(heading(key)): key for key in wanted if heading(key) in header}
        # pandas takes the width from the first row, so it gets a full one in front of the file's.
        padded = _Prefixed(delimiter.join("x" * len(header)) + "\n", text)
        options: dict[str, Any] = {"dtype": object, "na_filter": False, "skip_blank_lines": False}
        for chunk in pd.read_csv(
            padded,
            sep=delimiter,
            usecols=list(keys) or [0],
            index_col=False,
            skipinitialspace=True,
            chunksize=_CHUNK_ROWS,
            **options,
        ):
            chunk.columns = [keys[index] for index in sorted(keys)] or [""]
            chunk.index += row + 1
            yield chunk


class _Prefixed(io.StringIO):
    """A stream of one line and then another stream."""

    def __init__(self, first: str, rest: IO[str]) -> None:
        super().__init__(first)
        self._rest = rest

    def read(self, size: int | None = -1, /) -> str:
        return super().read(size) or self._rest.read(-1 if size is None else size)


def _without_stray_quotes(text: str) -> str:
    """A quote that opens a field and is not closed before the next whole row would swallow rows."""
    if '"' not in text:
        return text
    lines, is_open = text.split("\n"), False
    commas = max(lines[0].count(","), 1)
    for number, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        opens = not is_open and re.search(r'(?:^|,) *("[^"]*)$', line)
        below = "".join(lines[number + 1 : number + 2])
        is_open = bool(opens) and bool(below.strip()) and below.count(",") < commas
        if opens and not is_open:
            lines[number] = line[: opens.start(1)] + opens[1][1:]
    return "\n".join(lines)


def _cleaned(column: Frame) -> Frame:
    codes, texts = pd.factorize(column.fillna(""))
    clean = np.array([trimmed(text) for text in texts.tolist()], dtype=object)
    return pd.Series(clean[codes], index=column.index, dtype=object)


def parse_date(text: object) -> datetime.date:
    """Read YYYY-MM-DD or YYYYMMDD."""
    narrow = unicodedata.normalize("NFKC", str(text)).strip()
    match = re.fullmatch(r"(\d{4})(?:[-/](\d\d?)[-/](\d\d?)|(\d\d)(\d\d))(?: 00:00:00)?", narrow)
    try:
        year, month, day = (int(part) for part in (match.groups() if match else ()) if part)
        return datetime.date(year, month, day)
    except ValueError:
        raise InputError(f"{str(text)!r} is not a date such as 2026-01-14") from None
