"""Writing files whole or not at all."""

import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from ..errors import InputError

STANDARD_STREAMS = (1, 2)


def _open_stream(path: Path) -> int | None:
    """The descriptor that a path such as /dev/stdout names. What is behind it may be a log, which must be kept."""
    if match := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", os.path.abspath(path)):
        return int(match[1])
    for stream in STANDARD_STREAMS:
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(stream)):
                return stream
    return None


def writable(path: Path) -> None:
    """Refuse a path before the work is done, where it plainly cannot take the result."""
    if _open_stream(path) is not None:
        return
    try:
        if path.is_file() and not (os.access(path, os.W_OK) and path.stat().st_mode & 0o222):
            raise InputError(f"{path}: it is read-only; make it writable, or choose another name")
        usable = not path.is_dir() and os.access(
            path if path.exists() and not path.is_file() else path.resolve().parent, os.W_OK
        )
    except (OSError, RuntimeError):  # a name that is too long, or a loop of links
        usable = False
    if not usable:
        raise InputError(f"{path}: it cannot be written; give a file in a folder that exists")


def write_whole(path: Path, content: str) -> None:
    """Write beside the file and then rename, so that a failure leaves any old file as it was."""
    writable(path)
    temporary = None
    try:
        if (stream := _open_stream(path)) is not None:
            with open(stream, "w", encoding="utf-8", closefd=False) as file:
                file.write(content)
            return
        if path.exists() and not path.is_file():
            path.write_text(content, encoding="utf-8")
            return
        target = path.resolve()
        handle, temporary = tempfile.mkstemp(dir=target.parent, prefix=".exactint-")
        with open(handle, "w", encoding="utf-8", newline="\n") as file:
            file.write(content)
            file.flush()
            os.fsync(handle)
        mask = os.umask(0o022)
        os.umask(mask)
        os.chmod(temporary, target.stat().st_mode if target.exists() else 0o666 & ~mask)
        os.replace(temporary, target)
    except OSError as error:
        raise InputError(f"{path}: it cannot be written ({error.strerror}); choose another place") from None
    finally:
        with suppress(FileNotFoundError):
            if temporary:
                os.unlink(temporary)
