"""Files as people save them, in; whole files or nothing, out."""

import errno
import os
import stat
import sys
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path

import chardet

from modelgen.core import leftovers
from modelgen.core.errors import InputError

MAX_FILE_BYTES = 100_000_000
STANDARD_OUTPUT = "-"
PathLike = str | os.PathLike[str]
_ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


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
    """A file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    data = read_bytes(path, limit).rstrip(b"\x1a")  # DOS marks the end of a file
    encoding = chardet.detect(data, include_encodings=_ENCODINGS, max_bytes=len(data) or 1)["encoding"]
    if not encoding or "\x00" in (text := data.decode(encoding, errors="replace").rstrip("\x00")):
        raise InputError("this is not a text file", "save it as plain text", os.fspath(path))
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def one_line(text: str, limit: int = 200) -> str:
    """Users' text as printable ASCII on one line, so that it stays inside a comment or a string."""
    plain = "".join(c if " " <= c <= "~" else " " if c.isspace() else "?" for c in text[:limit])
    return " ".join(plain.replace("\\", "/").split())


def refuse_overwrite(
    path: PathLike, is_ours: Callable[[bytes], bool], inputs: Iterable[PathLike] = (), force: bool = False
) -> None:
    """Refuse to replace an input, or a file whose first bytes `is_ours` does not recognise."""
    refuse_unwritable(path)
    target = Path(path)
    if force or os.fspath(path) == STANDARD_OUTPUT or not target.is_file():
        return
    hint = "write somewhere else, or pass --force"
    if any(os.path.exists(source) and target.samefile(source) for source in inputs):
        raise InputError("this file is an input, and would be overwritten", hint, str(target))
    try:
        with target.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", hint, str(target)) from None
    if head and not is_ours(head):
        raise InputError("this file was not written by modelgen, and would be overwritten", hint, str(target))


def refuse_unwritable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or a write-protected file, which a rename or root could replace."""
    if os.fspath(path) == STANDARD_OUTPUT:
        return
    try:
        try:
            mode = os.stat(path).st_mode
        except FileNotFoundError:
            folder = next(each for each in Path(os.path.realpath(path)).parents if each.exists())
            if not os.access(folder, os.W_OK):
                raise OSError(errno.EACCES, f"the folder {folder} is write-protected") from None
            return
        if stat.S_ISDIR(mode):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
    except (OSError, ValueError) as error:
        raise _cannot_write(path, error) from None
    if not (mode & 0o222 and os.access(path, os.W_OK)):
        raise InputError("this file is write-protected", "write somewhere else, or make it writable", os.fspath(path))


def write_file(path: PathLike, content: str | bytes | Iterable[str]) -> None:
    """Write all of a file or none of it. `-` is standard output. A long text may come in pieces."""
    pieces = [content] if isinstance(content, str | bytes) else content
    data = (piece.encode(errors="replace") if isinstance(piece, str) else piece for piece in pieces)
    refuse_unwritable(path)
    try:
        if os.fspath(path) == STANDARD_OUTPUT:
            if sys.stdout is None:
                raise OSError(errno.EBADF, "standard output is closed")
            sys.stdout.flush()
            sys.stdout.buffer.writelines(data)
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not Path(path).is_file():
            with open(path, "wb") as file:  # a device or a pipe, which must not be replaced
                file.writelines(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except BrokenPipeError:
        pass  # the reader has all that it wants
    except OSError as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: PathLike, error: Exception) -> InputError:
    full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    cause = getattr(error, "strerror", None) or error
    return InputError(f"cannot write the file: {cause}", "free some space" if full else "check the path", str(path))


def _replace(target: Path, data: Iterable[bytes]) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    with leftovers.owned(lambda: draft.open("wb"), lambda _: draft.unlink(missing_ok=True)) as file:
        with file:
            file.writelines(data)
        with leftovers.lock:
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
            draft.replace(target)
