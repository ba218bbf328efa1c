"""Which format a file is in, once any compression is undone."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from .._base import InputError, show
from ._library_errors import reading

SAVE_AS = "Save the data as CSV, Stata, SPSS, SAS, Excel, Parquet or Feather."

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "parquet": rb"PAR1\x15",
    "feather": rb"ARROW1\0|FEA1.{0,4}\0",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "por": rb".{40}ASCII SPSS PORT FILE",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "xls": rb"\xd0\xcf\x11\xe0",
    "text": rb"(?i)\s*<(!doctype|html)",  # a failed download, under the name of the data
}
_SUFFIXES = {
    **{f".{kind}": kind for kind in ("parquet", "feather", "dta", "sav", "por", "sas7bdat")},
    ".zsav": "sav",
    ".xpt": "xport",
}
_OTHER_SIGNATURES = {
    "R data": rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*",
    "a SAS catalog of formats": rb"\0{12}\xc2\xea\x81\x63",
    "HDF5": rb"\x89HDF",
    "MATLAB data": rb"MATLAB \d\.\d MAT-file",
    "an SQLite database": rb"SQLite format 3\0",
    "an Access database": rb"\0\x01\0\0Standard (Jet|ACE)",
    "a Python pickle": rb"\x80([\x04\x05]\x95|[\x02\x03][c\]}(])",
    "a NumPy array": rb"\x93NUMPY",
    "a PDF document": rb"%PDF-",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "JSON": rb'\s*(\[\s*)?\{\s*"[^"]*"\s*:',
}
_OTHER_ARCHIVES = {
    "tar": rb".{257}ustar(\0|  \0)",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
}
_OTHER_SUFFIXES = {".json", ".jsonl", ".xml", ".rds", ".rdata", ".mat", ".ods", ".xlsb", ".dbf"}
_OTHER_ZIPS = {
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "META-INF/manifest.xml": "an OpenDocument file",
    "word/document.xml": "a Word document",
}
_OPENERS: dict[str, Callable[..., Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_MOST_LAYERS = 3
_MOST_BYTES = 2_000_000_000  # a small archive must not fill the disk


@contextmanager
def unpacked(file: Path) -> Iterator[tuple[Path, str]]:
    """A plain file with the data, and its format. An unpacked copy lasts as long as the block."""
    if file.is_file() and (kind := _kind(file, file.name)) not in (*_OPENERS, "zip"):
        yield file, kind
        return
    with tempfile.TemporaryDirectory() as folder:
        name = file.name
        if not file.is_file():  # a pipe can be read only once
            with file.open("rb") as stream:
                file = _copied(stream, Path(folder, "piped"), limited=False)
        for layer in range(_MOST_LAYERS + 1):
            kind = _kind(file, name)
            if kind not in (*_OPENERS, "zip"):
                yield file, kind
                return
            file, name = _one_layer(file, name, kind, Path(folder, str(layer)))
    raise InputError(f"the file is compressed more than {_MOST_LAYERS} times.", "Unpack it first.")


def _one_layer(file: Path, name: str, kind: str, copy: Path) -> tuple[Path, str]:
    with reading(kind, "Check that it is complete, or unpack it first."):
        if kind != "zip":
            with _OPENERS[kind](file) as stream:
                return _copied(stream, copy), re.sub(r"(?i)\.(gz|bz2|xz)$", "", name)
        with zipfile.ZipFile(file) as archive:
            member = _only_member(archive)
            with archive.open(member) as stream:
                return _copied(stream, copy), member.filename


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    # File managers add hidden files of their own.
    hidden = r"(^|/)(__MACOSX/|\.[^./][^/]*$|Thumbs\.db$|desktop\.ini$)|/$"
    members = [member for member in archive.infolist() if not re.search(hidden, member.filename)]
    if len(members) != 1:
        names = [member.filename for member in members]
        raise InputError(
            f"the zip archive holds {len(names)} files, {show(names, 120)}, and not one.",
            "Unzip it, and name the file with the data.",
        )
    if members[0].flag_bits & 1:
        raise InputError("the zip archive has a password.", "Unzip it first.")
    _check_size(members[0].file_size)
    return members[0]


def _copied(stream: IO[bytes], copy: Path, *, limited: bool = True) -> Path:
    with copy.open("wb") as target:
        while block := stream.read(1 << 20):
            if limited:
                _check_size(target.tell() + len(block))
            target.write(block)
    return copy


def _check_size(size: int, fix: str = "Unpack it first: a plain file has no limit.") -> None:
    if size > _MOST_BYTES:
        raise InputError(
            f"the file unpacks to more than the limit of {_MOST_BYTES / 1e9:g} GB.", fix
        )


def _kind(file: Path, name: str) -> str:
    """The format, by the file's first bytes before its name: many an .xls is really text."""
    with file.open("rb") as stream:
        start = stream.read(512)
    suffix = PurePosixPath(name).suffix.lower()

    def among(signatures: dict[str, bytes]) -> str | None:
        found = (kind for kind, mark in signatures.items() if re.match(mark, start, re.DOTALL))
        return next(found, None)

    if kind := among(_SIGNATURES):
        return _zip_kind(file, suffix) if kind == "zip" else kind
    if other := among(_OTHER_ARCHIVES):
        raise InputError(f"{other} archives are not supported.", "Unpack it first.")
    if other := among(_OTHER_SIGNATURES):
        raise InputError(f"the file is {other}, a format that is not supported.", SAVE_AS)
    if suffix in _OTHER_SUFFIXES:
        raise InputError(f"{suffix} files are not supported.", SAVE_AS)
    return _SUFFIXES.get(suffix, "text")


def _zip_kind(file: Path, suffix: str) -> str:
    """Workbooks and other documents are zip archives too."""
    with reading("Excel" if suffix.startswith(".xls") else "zip"), zipfile.ZipFile(file) as archive:
        sizes = {member.filename: member.file_size for member in archive.infolist()}
    for part, other in _OTHER_ZIPS.items():
        if part in sizes:
            raise InputError(f"the file is {other}, a format that is not supported.", SAVE_AS)
    if "[Content_Types].xml" not in sizes:
        return "zip"
    _check_size(sum(sizes.values()), "Save the sheet as CSV.")
    return "xlsx"
