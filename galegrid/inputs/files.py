"""A file's content, whatever it is packed in."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any

from galegrid.inputs.encodings import decode
from galegrid.inputs.errors import InputError, listing
from galegrid.inputs.limits import FILE_BYTES, Limit

ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# What users bring by mistake, by how it begins.
_UNREAD = {
    rb"\xd0\xcf\x11\xe0": "is an old (.xls) or locked Excel file; save it as .xlsx or CSV",
    rb"(?s)PK.{28}mimetypeapplication/vnd\.oasis": "is OpenDocument; save it as .xlsx or CSV",
    rb"II[*+]\x00|MM\x00[*+]": "is a TIFF; convert it to NetCDF, as `gdal_translate` can",
    rb"(?i)\s*<(!doctype html|html)": "is a web page, and not the data; download it again",
    rb"version https://git-lfs": "only points at a file in Git LFS; download the file itself",
}
_SMALLER = "split the file, or keep only the part that is needed"


@contextmanager
def explain_read_errors(path: Path) -> Iterator[None]:
    """Turn a failure to read or unpack a file into a message."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the path") from None
    except (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(
            f"{path.name} cannot be read ({cause}); give a whole, readable file"
        ) from None


def first_bytes(path: Path, count: int = 8) -> bytes:
    """What a file begins with, which tells its kind better than its name does."""
    with explain_read_errors(path), path.open("rb") as stream:
        return stream.read(count)


def packed_files(
    archive: zipfile.ZipFile, path: Path, limit: Limit = FILE_BYTES
) -> list[zipfile.ZipInfo]:
    """The files in an archive, without the clutter that desktops add, if they fit the limit."""
    files = [
        file
        for file in archive.infolist()
        if not file.is_dir() and not PurePosixPath(file.filename).name.startswith(".")
    ]
    # zipfile yields no more than the size that an entry declares, so the sum can be trusted.
    limit.check(sum(file.file_size for file in files), f"{path.name}, unpacked", _SMALLER)
    if any(file.flag_bits & 1 for file in files):
        raise InputError(f"{path.name} needs a password; unpack it first")
    return files


def packed_streams(path: Path, limit: Limit) -> Iterator[tuple[str, IO[bytes]]]:
    """The name and content of each file packed in this one; nothing if it is not packed."""
    start = first_bytes(path)
    if start.startswith(ZIP):
        with zipfile.ZipFile(path) as archive:
            for file in packed_files(archive, path, limit):
                with archive.open(file) as stream:
                    yield f"{file.filename} in {path.name}", stream
    for mark, opener in _COMPRESSED.items():
        if re.match(mark, start):
            with opener(path) as stream:
                yield path.name, stream


def read_blocks(stream: IO[bytes], name: str, limit: Limit) -> Iterator[bytes]:
    """A stream's content, up to the limit: gzip and its like do not declare their size."""
    size = 0
    while block := stream.read(2**22):
        size += len(block)
        limit.check(size, f"{name}, unpacked so far", _SMALLER)
        yield block


def read_bytes(path: Path) -> bytes:
    """A file's content, out of gzip, bzip2, xz or a ZIP of one file. A workbook stays packed."""
    with explain_read_errors(path):
        FILE_BYTES.check(path.stat().st_size, path.name, _SMALLER)
        start = first_bytes(path, 128)
        for mark, advice in _UNREAD.items():
            if re.match(mark, start):
                raise InputError(f"{path.name} {advice}")
        if start.startswith(ZIP):
            return _only_file(path)
        for name, stream in packed_streams(path, FILE_BYTES):
            return _within_limit(stream, name)
        return path.read_bytes()


def _only_file(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        names = [file.filename for file in packed_files(archive, path)]
        if "[Content_Types].xml" in names:
            return path.read_bytes()
        if len(names) != 1:
            raise InputError(
                f"{path.name} holds {len(names)} files ({listing(names)}); "
                "give one CSV file or .xlsx workbook"
            )
        return archive.read(names[0])


def _within_limit(stream: IO[bytes], name: str) -> bytes:
    """A large stream is measured before it is kept, so that a refusal costs little memory."""
    content = read_blocks(stream, name, FILE_BYTES)
    start = list(islice(content, 32))
    if not sum(map(len, content)):
        return b"".join(start)
    stream.seek(0)
    return stream.read()


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)
