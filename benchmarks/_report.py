"""Printing a benchmark's tables."""

import pandas as pd


def to_markdown(table: pd.DataFrame) -> str:
    """A table in Markdown, numbers to three significant digits. A plain row count is left out."""
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(names=[name or "" for name in table.index.names])
    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "\n".join("| " + " | ".join(map(_cell, row)) + " |" for row in rows)


def show(tables: dict[str, pd.DataFrame]) -> None:
    """Print each table under its title."""
    for title, table in tables.items():
        print(f"### {title}\n\n{to_markdown(table)}\n")


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value).replace("|", "\\|")
    if pd.isna(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
