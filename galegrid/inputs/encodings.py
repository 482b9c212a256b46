"""Decode bytes as text: Unicode in any form, or else the Western Windows code page (1252).

Guessing the wrong code page can garble the letters in names, but never a number or a date.
"""

import codecs
import re
from pathlib import Path

from galegrid.inputs.errors import InputError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, path: Path) -> str:
    """Return a file's text, with Unix line ends. Refuse content that is not text."""
    try:
        text = content.decode(_detect_unicode_form(content))
    except UnicodeError:
        text = _decode_legacy(content, path)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08\x1a]", text[:4096]):
        raise InputError(f"{path.name} is not text; save it as CSV or as an .xlsx workbook")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decode_legacy(content: bytes, path: Path) -> str:
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * broken:
        # This is UTF-8, into which a Windows editor has put a letter or two.
        return _escapes_to_cp1252(_decode_with_escapes(content))
    # Western words have few accents in a row, and words in other scripts have nothing else.
    if re.search(rb"[\x81-\x95\x98-\x9f\xa1-\xff]{4}", content):
        raise InputError(f"{path.name} is in an unknown text encoding; save it as UTF-8")
    return content.decode("cp1252", errors="replace")


def code_page_notes(content: bytes, text: str, path: Path) -> tuple[str, ...]:
    """Return a note if the file was not Unicode, quoting a word by which to check the guess."""
    if text.isascii() or _detect_unicode_form(content) != "utf-8":
        return ()
    escaped = _decode_with_escapes(content)
    if (stray := re.search("[\udc80-\udcff]", escaped)) is None:
        return ()
    around = escaped[max(stray.start() - 30, 0) : stray.end() + 30]
    word = re.findall("\\w*[\udc80-\udcff][\\w\udc80-\udcff]*", around)[0]
    return (
        f'{path.name} is not Unicode, and is read as Western Windows text. If "'
        f'{_escapes_to_cp1252(word)}" is misspelt here, save the file as UTF-8.',
    )


def _decode_with_escapes(content: bytes) -> str:
    """Decode as UTF-8, keeping each invalid byte as a surrogate from U+DC80 to U+DCFF."""
    return content.decode(errors="surrogateescape")


def _escapes_to_cp1252(escaped: str) -> str:
    """Replace each escaped byte with its letter in the Western code page."""
    return re.sub(
        "[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        escaped,
    )


def _detect_unicode_form(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:64]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"
