"""The `henmodel` program, and `python -m henmodel`."""

import sys


def main() -> None:
    try:
        # Imported here, so that Ctrl-C during start-up ends as quietly as it does later.
        from henmodel.cli.main import main as run
    except KeyboardInterrupt:
        sys.exit(130)
    run()


if __name__ == "__main__":
    main()
