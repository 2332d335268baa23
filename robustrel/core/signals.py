"""The signals that ask a process to stop, and how to hold them back over a step that must not be cut in two."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress

STOP_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A stop signal that comes inside takes effect at the end. Keep what is inside short."""
    held: list[int] = []
    handlers = {}
    # Only the main thread may set handlers, and only it is interrupted by them.
    with suppress(ValueError):
        for number in STOP_SIGNALS:
            if signal.getsignal(number) not in (None, signal.SIG_IGN):
                handlers[number] = signal.signal(number, lambda received, _: held.append(received))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])
