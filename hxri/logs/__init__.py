"""The log: one JSON object a line, so that no visitor's text can forge a line or a field."""

import json
import logging
import sys
import time
from collections.abc import Callable
from functools import cache, lru_cache

from hxri.logs.writer import LineWriter
from hxri.passwords import hide_passwords

_STANDARD_ERROR = 2


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": _timestamp(int(record.created)),
            "level": record.levelname.lower(),
            **(getattr(record, "fields", None) or {"message": record.getMessage()}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return hide_passwords(json.dumps(line))


@lru_cache(maxsize=1)
def _timestamp(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(second))


class _LineHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.setFormatter(JsonFormatter())

    def handle(self, record: logging.LogRecord) -> bool:
        """Without the base class's lock, for which threads would queue while one formats."""
        standard_error().write(self.format(record))
        return True


@cache
def standard_error() -> LineWriter:
    """The writer through which everything in this process's log goes."""
    # If standard error was closed at start-up, its number may be a visitor's socket by now.
    file_number = _STANDARD_ERROR if sys.__stderr__ else None
    return LineWriter(file_number, describe_loss=_describe_loss)


def count_dropped_lines(count: Callable[[int], None]) -> None:
    """Have `count` told the number of lines whenever some are dropped."""
    standard_error().on_drop = count


def _describe_loss(lines: int) -> str:
    message = f"Lines dropped because the log could not be written: {lines}"
    fields = {"message": message, "dropped": lines}
    return JsonFormatter().format(logging.makeLogRecord({"levelname": "WARNING", "fields": fields}))


def log_to_standard_error(*, libraries: bool = False) -> None:
    """With `libraries`, also take over their warnings, which would block on a full log."""
    standard_error()
    logger = logging.getLogger("hxri")
    if not logger.handlers:
        logger.addHandler(_LineHandler())
        logger.setLevel(logging.INFO)
        logger.propagate = False
    if libraries:
        logging.basicConfig(level=logging.WARNING, handlers=[_LineHandler()])
        logging.captureWarnings(True)
