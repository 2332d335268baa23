"""Writing files so that a failure leaves what was there."""

import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from robustrel.core.errors import InputError
from robustrel.core.signals import uninterrupted


def write_atomically(path: Path, content: bytes) -> None:
    """Write beside `path`, then rename over it."""
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write all these files, or leave all as they were. They take their places in the order given.

    No file is touched until a draft of each is safely on the disk, and after that only names change.
    """
    drafts = {}
    with ExitStack() as leftovers:
        for path, content in contents.items():
            with _reported(path):
                if path.is_file() or not path.exists():
                    drafts[path] = _spare_name(path)
                    leftovers.callback(_remove, drafts[path])
                    _write_draft(drafts[path], content, path)
        for path in contents.keys() - drafts.keys():
            with _reported(path):
                # A device or a pipe must not be renamed over, and a folder fails here.
                path.write_bytes(contents[path])
        with uninterrupted():
            _put_in_place(drafts)


def _write_draft(draft: Path, content: bytes, path: Path) -> None:
    with draft.open("xb") as stream:
        stream.write(content)
        stream.flush()
        os.fsync(stream.fileno())  # some file systems find only now that they are full
    if path.exists():
        shutil.copymode(path, draft)


def _put_in_place(drafts: Mapping[Path, Path]) -> None:
    """Rename each draft over its file, and undo all of that if one rename fails.

    Old files are set aside so that they can be put back. The last needs no way back, since nothing can fail after it.
    """
    set_aside = []
    with ExitStack() as undo:
        for count, (path, draft) in enumerate(drafts.items(), 1):
            with _reported(path):
                target = Path(os.path.realpath(path))
                if not target.exists():
                    undo.callback(_remove, target)
                elif count < len(drafts):
                    old = target.replace(_spare_name(path))
                    set_aside.append(old)
                    undo.callback(old.replace, target)
                draft.replace(target)
        undo.pop_all()
    for old in set_aside:
        _remove(old)


def _spare_name(path: Path) -> Path:
    """An unused name in the folder where the file really is, since a rename cannot leave its file system."""
    return Path(os.path.realpath(path)).parent / f".{uuid.uuid4().hex}.tmp"


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    """Turn an `OSError` inside into an `InputError` that names the file."""
    try:
        yield
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise InputError(f"{path}: cannot be written: {cause}") from None
