"""Atomic file writes: each path holds either its whole new content or its old content."""

import errno
import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from nodaltest.errors import NodalTestError

# Each path with its content. A stream, such as /dev/stdout, may occur more than once.
type FileContents = Sequence[tuple[Path, str | bytes]]

_DESCRIPTOR_PREFIXES = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
# 1980-01-02 UTC, which FAT and zip can store in every time zone.
_STALE_TIMESTAMP = 315_619_200


def is_stream(path: Path) -> bool:
    """Return whether `path` is a device, pipe or open descriptor, which is never replaced."""
    return str(path).startswith(_DESCRIPTOR_PREFIXES) or (path.exists() and not path.is_file())


def check_writable(path: Path) -> None:
    """Raise `PermissionError` if `path` or its directory is read-only.

    A rename ignores the permissions of the file that it replaces, and `os.access` always succeeds
    for the superuser, so the mode is checked as well.
    """
    if is_stream(path):
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise PermissionError(errno.EACCES, "the file is read-only")
    if target.parent.exists() and not os.access(target.parent, os.W_OK):
        raise PermissionError(errno.EACCES, "its directory is read-only")


def write_atomically(path: Path, content: bytes, *, sync: bool = True) -> None:
    """Replace `path` with `content`. With `sync`, the content reaches the disk first."""
    with _stage_file(path, content, sync=sync) as (temporary, target):
        os.replace(temporary, target)


def save_files(contents: FileContents, *, mark_stale: bool = False) -> None:
    """Write a user's output files. None is replaced until all have been written to disk.

    `mark_stale` backdates them, so that make treats them as out of date.
    """
    with ExitStack() as stack:
        staged = {}
        # Streams come last, because a write to one cannot be undone.
        for path, content in sorted(contents, key=lambda item: is_stream(item[0])):
            if isinstance(content, str):
                content = content.encode(errors="backslashreplace")
            with _report_write_errors(path):
                if is_stream(path):
                    with open(path, "ab") as stream:
                        stream.write(content)
                else:
                    check_writable(path)
                    staged[path] = stack.enter_context(_stage_file(path, content))
        for path, (temporary, target) in staged.items():
            with _report_write_errors(path):
                if mark_stale:
                    os.utime(temporary, (_STALE_TIMESTAMP, _STALE_TIMESTAMP))
                os.replace(temporary, target)


@contextmanager
def _stage_file(path: Path, content: bytes, *, sync: bool = True) -> Iterator[tuple[Path, Path]]:
    """Yield a temporary file that holds `content`, and the resolved `path` that it is beside."""
    target = Path(os.path.realpath(path))
    # What `tempfile` creates is private to its owner, and would stay so once renamed.
    temporary = target.with_name(f".{target.name[:100]}.{os.urandom(6).hex()}.tmp")
    try:
        with open(temporary, "xb") as stream:
            with suppress(OSError):  # the target may not exist, or its file system has no modes
                os.chmod(temporary, stat.S_IMODE(target.stat().st_mode))
            stream.write(content)
            if sync:
                stream.flush()
                os.fsync(stream.fileno())
        yield temporary, target
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def _report_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NodalTestError(f"cannot write {path}: {error.strerror}") from None
