"""From a text file's bytes to its characters."""

from __future__ import annotations

import codecs
import re

from .._base import InputError, keyword, show
from ._formats import SAVE_AS
from ._options import Options

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def decode(data: bytes, options: Options) -> str:
    """The text of a file, with plain line endings and no invisible characters."""
    encoding = options.encoding or _evident_encoding(data)
    if not options.encoding and _is_binary(data, encoding):
        raise InputError("the file is not text, nor in any other supported format.", SAVE_AS)
    assumed = False
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        # Valid UTF-8 sequences beside invalid ones mean that two files were pasted together.
        if (
            encoding
            or re.search(rb"\xc3[\xa0-\xbf]", data)
            or re.search(b"[\x81\x8d\x8f\x90\x9d]", data)
        ):
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"line {line} is not {encoding or 'UTF-8'} text.",
                "Save the file as UTF-8, or name its code page, as in "
                f"{keyword('encoding', 'cp1250')} or {keyword('encoding', 'shift_jis')}.",
            ) from None
        text, assumed = data.decode("cp1252"), True

    text = text.rstrip("\0\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for invisible in "\ufeff\u200b\u200e\u200f":
        text = text.replace(invisible, "")
    # Looking for each character on its own is ten times as quick as a pattern.
    is_plain = text.isascii() and not any(chr(code) in text for code in range(9))
    if not is_plain and (control := re.search("[\0-\x08\ud800-\udfff]", text)):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line} holds {control[0]!a}, which is not text.",
            f"Remove it, name the encoding, as in {keyword('encoding', 'utf-16')}, or save the "
            "data as CSV, Stata, SPSS, Excel or Parquet.",
        )
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise InputError("the file is a web page or XML.", "Open it in Excel and save it as .xlsx.")
    if assumed and (word := re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", _first_accent(text))):
        options.warnings.append(
            "the file is not UTF-8, so it was read as Western European, giving "
            f"{show(word[0])}. Pass {keyword('encoding', 'cp1252')} to confirm, or another "
            f"such as {keyword('encoding', 'cp1251')}."
        )
    return text


def _is_binary(data: bytes, encoding: str | None) -> bool:
    """Text may hold a stray control character, but not one in every hundred."""
    start = data[:4096].decode(encoding or "latin1", "replace").rstrip("\0")
    return len(re.findall("[\0-\x08\x0e-\x19\x1c-\x1f]", start)) > max(2, len(start) / 100)


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside every digit and delimiter.
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _first_accent(text: str) -> str:
    found = re.search(r"[^\x00-\x7f]", text)
    return text[max(0, found.start() - 20) : found.end() + 20] if found else ""
