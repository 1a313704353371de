"""Remarks on a document that is odd but can be read."""

from hxri.text import clip

_MOST_SHOWN = 20
# Quoting is slow, since passwords have to be found and masked.
_MOST_COLLECTED = 200


def warn(warnings: list[str], message: str, quoted: str | None = None) -> None:
    """Add `message`, with the start of the document's text `quoted` in place of its {}."""
    if len(warnings) >= _MOST_COLLECTED:
        return
    if quoted is not None:
        warnings.append(message.format(clip(quoted)))
    elif message not in warnings:
        warnings.append(message)


def distinct(warnings: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(warnings))[:_MOST_SHOWN]
