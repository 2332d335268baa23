"""Writing files so that a failure leaves what was there."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

from robustrel.core.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside `path`, then rename over it."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        if path.exists() and not path.is_file():
            # A device or a pipe must not be renamed over, and a folder fails here.
            path.write_bytes(content)
            return
        draft.write_bytes(content)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{path}: cannot be written: {cause}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
