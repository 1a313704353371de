"""What goes wrong with identifiers."""


class XRISyntaxError(ValueError):
    """`text` is not an XRI. `position` counts from 0 and points at the fault."""

    def __init__(self, message: str, text: str, position: int) -> None:
        super().__init__(message, text, position)
        self.message = message
        self.text = text
        self.position = position

    def __str__(self) -> str:
        return f"{self.message} (at position {self.position})"


class XRILimitError(XRISyntaxError):
    """The text is too long or too deeply nested to be read."""


class ConversionError(ValueError):
    """The identifier cannot be rewritten without changing what it means."""
