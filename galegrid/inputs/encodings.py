"""Text from bytes: Unicode in any form, or else the Western Windows code page.

A code page changes the letters in names, and never a number or a date.
"""

import codecs
import re
from pathlib import Path

from galegrid.inputs.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(content: bytes, path: Path) -> str:
    """The text, with plain line ends."""
    try:
        text = content.decode(_unicode_form(content))
    except UnicodeError:
        text = _legacy(content, path)
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08\x1a]", text[:4096]):
        raise InputError(f"{path.name} is not text; save it as CSV or as an .xlsx workbook")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _legacy(content: bytes, path: Path) -> str:
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * broken:
        # UTF-8, into which a Windows editor has put a letter or two.
        return _western(_escaped(content))
    # Western words have few accents in a row, and words in other scripts have nothing else.
    if re.search(rb"[\x81-\x95\x98-\x9f\xa1-\xff]{4}", content):
        raise InputError(f"{path.name} is in a code page that cannot be told; save it as UTF-8")
    return content.decode("cp1252", errors="replace")


def code_page_notes(content: bytes, text: str, path: Path) -> tuple[str, ...]:
    """A file does not say which code page it is in, so show a word by which the user can tell."""
    if text.isascii() or _unicode_form(content) != "utf-8":
        return ()
    escaped = _escaped(content)
    if (stray := re.search("[\udc80-\udcff]", escaped)) is None:
        return ()
    around = escaped[max(stray.start() - 30, 0) : stray.end() + 30]
    word = re.findall("\\w*[\udc80-\udcff][\\w\udc80-\udcff]*", around)[0]
    return (
        f'{path.name} is not Unicode, and is read as Western Windows text. If "'
        f'{_western(word)}" is misspelt here, save the file as UTF-8.',
    )


def _escaped(content: bytes) -> str:
    return content.decode(errors="surrogateescape")


def _western(escaped: str) -> str:
    """The text, with each byte that was not UTF-8 taken from the Western code page."""
    return re.sub(
        "[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        escaped,
    )


def _unicode_form(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:64]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    return "utf-16-be" if start[::2].count(0) > len(start) / 4 else "utf-8"
