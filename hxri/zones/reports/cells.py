"""Keeping a spreadsheet from running a cell as a formula, in a way that can be undone."""

import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@")


def guard(text: str) -> str:
    """An apostrophe in front makes a spreadsheet take the cell as text.

    >>> print(guard("=1+1"), guard("'=1+1"), guard("'tis"))
    '=1+1 ''=1+1 'tis
    """
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    """The text that `guard` was given."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    # Text that looks guarded already is guarded again, or it would lose its own apostrophe.
    first = text.lstrip("'")[:1]
    # Spreadsheets skip blanks and invisible characters, and some read full-width signs as ASCII.
    is_skipped = first.isspace() or not first.isprintable()
    return is_skipped or unicodedata.normalize("NFKC", first).startswith(_FORMULA_STARTS)
