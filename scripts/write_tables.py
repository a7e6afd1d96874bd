"""Write the manual's measured tables from the recorded data.

A page marks the place of each with the lines <!--table:NAME--> and <!--end-->. scripts/tables.py has the names.
"""

import argparse
import re
import sys
from pathlib import Path

from benchmark_data import ROOT
from tables import TABLES

from pwlfit.atomic import write_file

_REGION = re.compile(r"<!--table:([\w-]+)-->.*?<!--end-->", re.DOTALL)


def filled(page: Path) -> str:
    def region(match: re.Match[str]) -> str:
        name = match[1]
        if name not in TABLES:
            sys.exit(f"{page}: there is no table named {name}")
        return f"<!--table:{name}-->\n\n{TABLES[name]()}\n\n<!--end-->"

    text = page.read_text(encoding="utf-8")
    if text.count("<!--table:") != text.count("<!--end-->"):
        sys.exit(f"{page}: each <!--table:NAME--> needs one <!--end-->")
    return _REGION.sub(region, text)


def outdated_pages(root: Path = ROOT) -> dict[Path, str]:
    """Each page whose tables differ from the data, with the text that it should have."""
    pages = {page: filled(page) for page in [root / "README.md", *sorted((root / "docs").rglob("*.md"))]}
    return {page: text for page, text in pages.items() if text != page.read_text(encoding="utf-8")}


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    for page, text in outdated_pages().items():
        print(f"Wrote {write_file(page, text.encode())}. Check that its text still fits its tables.")


if __name__ == "__main__":
    main()
