"""Remarks on a document that is odd but can be read."""

from hxri.text import clip

MOST_WARNINGS = 20


def warn(warnings: list[str], message: str, quoted: str | None = None) -> None:
    """Add `message` once, with the start of the document's text `quoted` in place of its {}."""
    if len(warnings) >= MOST_WARNINGS:
        return
    if quoted is not None:
        message = message.format(clip(quoted))
    if message not in warnings:
        warnings.append(message)
