"""Markdown tables, and their place in the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header, ["---"] * len(header), *rows])


def publish(name: str, table: str) -> None:
    """Replace what stands between <!-- name --> and <!-- end --> in docs/ and its folders."""
    marked = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in DOCS.rglob("*.md") if marked.search(page.read_text(encoding="utf-8"))]
    if not pages:
        raise LookupError(f"no page in docs/ has a place for the table {name}")
    for page in pages:
        page.write_text(
            marked.sub(lambda match: f"{match[1]}\n{table}\n{match[2]}", page.read_text(encoding="utf-8")),
            encoding="utf-8",
        )
