"""Run a parser in another process, where a crash on a damaged file cannot take this one down.

The process is kept for the next file, since starting one takes longer than most reading. It is not
made by `multiprocessing`, which would run the user's script again, or refuse inside a worker.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nodaltest.errors import NodalTestError
from nodaltest.read.source import damaged, parsing

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"\0ready\n"

# The children that await work, by process and thread, so that no two callers share a pipe.
_idle: dict[tuple[int, int], subprocess.Popen[bytes]] = {}


def in_child[Result](kind: str, function: Callable[..., Result], *arguments: Any) -> Result:
    """Return `function(*arguments)`, computed in this thread's child process.

    `kind` names the file format in errors. Only our own calls and their results are pickled, never
    anything that a file holds as a pickle.
    """
    owner = os.getpid(), threading.get_ident()
    child = _idle.pop(owner, None)
    if child is not None and child.poll() is not None:
        _stop(child)
        child = None
    child = child or _start(kind)
    assert child.stdin and child.stdout
    try:
        try:
            pickle.dump((kind, function, arguments), child.stdin)
            child.stdin.flush()
            failed, result, deprecations = pickle.load(child.stdout)
        except EOFError, OSError, pickle.UnpicklingError:
            raise damaged(kind, "its parser crashed, or ran out of memory") from None
        if failed:
            raise result
    except BaseException:
        _stop(child)  # the damage may have reached its memory
        raise
    _idle[owner] = child
    for message in deprecations:
        warnings.warn(message, DeprecationWarning, stacklevel=2)
    return result


def serve() -> None:
    """Run the child's loop: read a call from standard input, and write back how it ended.

    Each answer holds whether the call failed, its result or error, and the messages of its
    deprecation warnings, to which the parent applies its own filter.
    """
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a parser may print
    answers.write(_READY)
    while True:
        answers.flush()
        kind, function, arguments = pickle.load(sys.stdin.buffer)
        try:
            with parsing(kind), warnings.catch_warnings(record=True, action="ignore") as caught:
                warnings.simplefilter("always", DeprecationWarning)
                result = function(*arguments)
                deprecations = [str(warning.message) for warning in caught]
                pickle.dump((False, result, deprecations), answers, pickle.HIGHEST_PROTOCOL)
        except (NodalTestError, MemoryError) as error:
            pickle.dump((True, error, []), answers)


def _start(kind: str) -> subprocess.Popen[bytes]:
    """Start a child process, and wait until it is ready."""
    command = [sys.executable, "-c", _START, *map(str, sys.path)]
    pipe = subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    if not any(line.endswith(_READY) for line in child.stdout or ()):
        _stop(child)
        raise NodalTestError(
            f"reading {kind} needs a second Python process, and {sys.executable} did not start; "
            "load the array yourself, or save it as CSV"
        )
    return child


def _stop(child: subprocess.Popen[bytes]) -> None:
    child.kill()
    with suppress(OSError):
        child.communicate()


@atexit.register
def _stop_all() -> None:
    """Stop the children of this process, but not those that it inherited through a fork."""
    for (process, _), child in _idle.items():
        if process == os.getpid():
            _stop(child)
