"""The exceptions raised for text that is not an XRI, or that cannot be converted."""


class XRISyntaxError(ValueError):
    """Raised when `text` is not an XRI. `position` is the index of the fault in it."""

    def __init__(self, message: str, text: str, position: int) -> None:
        super().__init__(message, text, position)
        self.message = message
        self.text = text
        self.position = position

    def __str__(self) -> str:
        return f"{self.message} (at position {self.position})"


class XRILimitError(XRISyntaxError):
    """Raised when the text is too long, has too many sub-segments or is nested too deeply."""


class ConversionError(ValueError):
    """Raised when an identifier cannot be converted without changing what it means."""
