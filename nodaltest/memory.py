"""How much memory this process can have, so that work that cannot fit is refused at once."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from nodaltest.errors import DataError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> float:
    """Return the least of the machine's, the container's and the process's limits, in bytes."""
    import psutil

    # psutil gives the machine's memory even where a container or a ulimit allows less.
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def keep_freed_memory() -> None:
    """Make glibc reuse the memory of large temporary arrays, and not page it in afresh for each.

    Freeing one block that it mapped raises its thresholds to that block's size, up to 32 MiB: see
    M_MMAP_THRESHOLD in mallopt(3). The block is never touched, so elsewhere this does nothing.
    """
    bytes(31 << 20)


def check_memory(needed: float, work: str) -> None:
    """Refuse `work` that needs more bytes than the process can have."""
    if needed > 1e8 and needed > (limit := memory_limit()):
        raise DataError(
            f"{work} needs about {needed / 1e9:.1f} GB of memory, and {limit / 1e9:.1f} GB can be "
            "had here; use a larger machine, or fewer nodes, layers or covariates",
            code="too_little_memory",
        )
