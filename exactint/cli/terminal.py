"""What the terminal can show."""

import os
import shutil
from typing import TextIO

from ..views.render import PLAIN, WIDTH, Screen

NARROWEST = 40  # columns; text is not wrapped to less


def screen_of(stream: TextIO | None) -> Screen:
    """A file or a pipe always gets the same plain text."""
    if stream is None or not stream.isatty():
        return PLAIN
    capable = os.environ.get("TERM") != "dumb" and (os.name != "nt" or "WT_SESSION" in os.environ)
    width = max(NARROWEST, min(WIDTH, shutil.get_terminal_size((WIDTH, 0)).columns))
    return Screen(width, colour=capable and not os.environ.get("NO_COLOR"))
