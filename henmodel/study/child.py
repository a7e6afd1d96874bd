"""The process that solves one run: a job as a line on standard input, a result or a reason on standard output."""

import json
import os
import signal
import sys
import threading

import henmodel

EXIT_REFUSED = 3


def main() -> int:
    job = json.loads(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # Whatever a solver prints must not end up in the answer.
    with os.fdopen(os.dup(1), "w", encoding="utf-8") as answer:
        os.dup2(2, 1)
        try:
            result = henmodel.solve(henmodel.Case.model_validate(job["case"]), **job["options"])
        except henmodel.HenmodelError as error:
            answer.write(str(error))
            return EXIT_REFUSED
        answer.write(result.model_dump_json())
    return 0


def _end_with_parent() -> None:
    """The parent holds standard input open for as long as it lives and wants the result."""
    while os.read(0, 1):
        pass
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)
    os._exit(1)


if __name__ == "__main__":
    sys.exit(main())
