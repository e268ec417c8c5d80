"""Files as people save them, in; whole files or nothing, out."""

import codecs
import os
import stat
import sys
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

from modelgen.errors import InputError

MAX_FILE_BYTES = 100_000_000
STANDARD_OUTPUT = "-"
PathLike = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the file: {cause}", "check the path", os.fspath(path)) from None
    if too_large or len(data) > limit:
        raise InputError(f"the file is over the limit of {limit / 1e6:g} MB", "split it", os.fspath(path))
    return data


def read_text(path: PathLike, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or an 8-bit encoding."""
    text = _decode(read_bytes(path, limit)).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError("this is not a text file", "save it as plain text", os.fspath(path))
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    head = data[:4096]
    even_zeros, odd_zeros = head[::2].count(0), head[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(head) // 4:
        return data.decode("utf-16-be" if even_zeros > odd_zeros else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def one_line(text: str, limit: int = 200) -> str:
    """Users' text as printable ASCII on one line, so that it stays inside a comment or a string."""
    plain = "".join(c if " " <= c <= "~" else " " if c.isspace() else "?" for c in text[:limit])
    return " ".join(plain.replace("\\", "/").split())


def refuse_overwrite(
    path: PathLike, is_ours: Callable[[bytes], bool], inputs: Iterable[PathLike] = (), force: bool = False
) -> None:
    """Refuse to replace an input, or a file whose first bytes `is_ours` does not recognise."""
    target = Path(path)
    if force or os.fspath(path) == STANDARD_OUTPUT or not target.is_file():
        return
    hint = "write somewhere else, or pass --force"
    if any(Path(source).exists() and target.samefile(source) for source in inputs):
        raise InputError("this file is an input, and would be overwritten", hint, str(target))
    try:
        with target.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", hint, str(target)) from None
    if head and not is_ours(head):
        raise InputError("this file was not written by modelgen, and would be overwritten", hint, str(target))


def write_file(path: PathLike, content: str | bytes) -> None:
    """Write all of a file or none of it. `-` is standard output."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    if os.fspath(path) == STANDARD_OUTPUT:
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()
        return
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # a device or a pipe, which must not be replaced
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", "check the path", os.fspath(path)) from None


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(stat.S_IMODE(target.stat().st_mode))
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
