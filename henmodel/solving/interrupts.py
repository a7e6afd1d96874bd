"""Turn Ctrl-C into a flag, so that a run can stop with its best network."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Handler(threading.Event):
    def __call__(self, *_: object) -> None:
        self.set()


@contextmanager
def catching_ctrl_c() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets. Nested uses share one event; off the main thread it is never set."""
    previous = signal.getsignal(signal.SIGINT)
    if isinstance(previous, _Handler):
        yield previous
    elif threading.current_thread() is not threading.main_thread():
        yield threading.Event()
    else:
        handler = _Handler()
        signal.signal(signal.SIGINT, handler)
        try:
            yield handler
        finally:
            signal.signal(signal.SIGINT, previous)
