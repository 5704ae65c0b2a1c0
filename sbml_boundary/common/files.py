"""Output files: checked before long work, and written whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from sbml_boundary.errors import InputError

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike, inputs: Iterable[object] = ()) -> None:
    """Refuse an output path that cannot be written or that is one of the inputs. Inputs need not be paths."""
    target = _target(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise InputError(f"Cannot write '{path}': it is a folder. Give a file name.")
        if not target.parent.is_dir():
            raise InputError(f"Cannot write '{path}': there is no folder '{target.parent}'. Create it first.")
        if any(_same_file(target, source) for source in inputs):
            raise InputError(f"Cannot write '{path}': it is an input of this run. Choose another name.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write '{path}': it is read-only. Choose another name.")
        if not _is_stream(target):
            tempfile.TemporaryFile(dir=target.parent).close()
    except OSError as error:
        raise _cannot_write(path, error) from error


@contextmanager
def writing_whole(path: PathLike) -> Iterator[BinaryIO]:
    """A binary stream that replaces the file only if the block finishes."""
    check_writable(path)
    target = _target(path)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if _is_stream(target):
            with open(target, "ab") as stream:
                yield stream
            return
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        if draft.exists():
            draft.unlink()


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write bytes, or text as UTF-8 with its line endings untouched."""
    with writing_whole(path) as stream:
        stream.write(content.encode() if isinstance(content, str) else content)


def _target(path: PathLike) -> Path:
    """Follow links, so that replacing the file keeps a link to it."""
    given = Path(os.path.expanduser(path))
    return given if _is_stream(given) else Path(os.path.realpath(given))


def _is_stream(path: Path) -> bool:
    """A pipe, a device or an open descriptor, which must be written to and never replaced."""
    if path.as_posix().startswith(("/dev/stdout", "/dev/stderr", "/dev/fd/")):  # the shell may have led it to a file
        return True
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _same_file(target: Path, source: object) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    try:
        return target.is_file() and target.samefile(os.path.expanduser(source))
    except OSError, ValueError:  # model text, or a bundled name
        return False


def _cannot_write(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write '{path}': {error.strerror or error}. Choose another place.")
