"""The program's entry point. It imports nothing slow until Ctrl-C is provided for."""

import os
import signal
import sys
from typing import Any

INTERRUPTED = 130


def main() -> None:
    """Run the command, and end an interrupted run with one word and no traceback."""
    interrupts = []

    def interrupt(number: int, frame: Any) -> None:
        interrupts.append(number)
        raise KeyboardInterrupt

    def unraisable(report: Any) -> None:
        # An interrupt inside a finaliser, of which imports run many, cannot be raised further.
        if report.exc_type is KeyboardInterrupt:
            print("\ninterrupted", file=sys.stderr, flush=True)
            os._exit(INTERRUPTED)
        sys.__unraisablehook__(report)

    # A shell starts background jobs with Ctrl-C ignored, and it should stay so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = unraisable
    # pyarrow's own allocator reserves a gigabyte of addresses, which `ulimit -v` counts.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    try:
        from nodaltest.cli.main import main as run

        run()
    except KeyboardInterrupt, Exception:
        # An extension module that is interrupted as it loads raises ImportError instead.
        if not interrupts:
            raise
        print("\ninterrupted", file=sys.stderr)
        sys.exit(INTERRUPTED)


if __name__ == "__main__":
    main()
