"""The files of a study's folder that are for people."""

from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.study import endings, paper_table, prose, remaining_life, tables, verdict
from dsnsim.study.findings import StudyFindings
from dsnsim.study.markup import markdown_paragraph


def _account(study: StudyFindings) -> str:
    """Who is best, the comparison and how to read it, then the spreads and all pairs."""
    parts = [markdown_paragraph(f"{name}: {text}" if name else text) for name, text in remaining_life.headline(study)]
    parts += [markdown_paragraph(best)] if (best := verdict.who_is_best(study)) else []
    parts.append(tables.markdown(tables.columns(study)))
    parts += map(markdown_paragraph, [*prose.reading_notes(study), *verdict.notes_on_tests(study)])
    for title, columns, note in verdict.further_tables(study):
        parts += [f"## {title}\n", tables.markdown(columns), markdown_paragraph(note)]
    return "\n".join(parts)


def documents(study: StudyFindings) -> dict[str, str]:
    """By their names."""
    texts = {"comparison.md": _account(study), "comparison.tex": tables.latex(study)}
    if study.comparison["mean"].notna().any():
        table = paper_table.paper_table(study)
        texts |= {"table.md": paper_table.markdown(table), "table.tex": paper_table.latex(table)}
    counted = endings.tables(study) | remaining_life.tables(study)
    return texts | {name: csv_bytes(table).decode() for name, table in counted.items()}
