"""Progress bars on standard error, shown only when work turns out to be long."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

_QUIET_SECONDS = 2.0
_LOG_INTERVAL_SECONDS = 10.0  # a log file keeps every redraw, so redraw seldom
_FORMAT = "{desc}: {percentage:3.0f}%|{bar:30}| {elapsed}<{remaining}"


class _Bar(tqdm):
    monitor_interval = 0  # no helper thread, which would outlive the bar in the user's process


_Bar.set_lock(threading.RLock())  # the default is a semaphore, which a stopped worker would leak with a warning


@contextmanager
def progress(total: float, description: str) -> Iterator[Callable[..., object]]:
    """Yield `advance(amount=1)`, to be called until the amounts add up to `total`."""
    watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    with _Bar(
        total=total,
        desc=description,
        file=sys.stderr,
        disable=sys.stderr is None,
        delay=_QUIET_SECONDS if watched else _LOG_INTERVAL_SECONDS,
        mininterval=0.2 if watched else _LOG_INTERVAL_SECONDS,
        miniters=0,
        leave=not watched,
        bar_format=_FORMAT,
    ) as bar:
        yield bar.update
