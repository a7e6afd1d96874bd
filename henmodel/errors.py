"""The errors that users are meant to read, and the commands that those suggest."""

import re
import shlex
import sys
from pathlib import PurePath


class HenmodelError(Exception):
    """Its message says all there is to say: commands print it without a traceback."""

    exit_code = 1


class InputError(HenmodelError, ValueError):
    """A file or option is wrong. The message names the file, the place and the cause."""

    exit_code = 2


class NoNetworkError(HenmodelError):
    """The case is infeasible, or no network was found in time."""


class DefectWarning(RuntimeWarning):
    """Two parts of henmodel contradict each other. The network is still verified, and the result has a note."""


def quoted(argument: str | PurePath) -> str:
    """An argument that can be pasted into cmd.exe, PowerShell or sh. All take double quotes, and `/` in paths."""
    text = argument if isinstance(argument, str) else argument.as_posix()
    if isinstance(argument, PurePath) and text.startswith("-"):
        text = f"./{text}"
    if re.fullmatch(r"[\w./:=°+-]+", text):
        return text
    # No spelling of these signs suits every shell, so the system's own decides.
    if sys.platform != "win32" and re.search(r'[$`"\\!]', text):
        return shlex.quote(text)
    return '"' + text.replace('"', '""') + '"'
