"""The log: one JSON object a line, so that no visitor's text can forge a line or a field."""

import json
import logging
import os
import time
from contextlib import suppress

from hxri.passwords import hide_passwords

_STANDARD_ERROR = 2


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created)),
            "level": record.levelname.lower(),
            **(getattr(record, "fields", None) or {"message": record.getMessage()}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return hide_passwords(json.dumps(line))


class _LineHandler(logging.Handler):
    """Writes each line in one system call. A lock around it would make threads queue."""

    def handle(self, record: logging.LogRecord) -> bool:
        with suppress(OSError):  # a full disk must not cost an answer
            os.write(_STANDARD_ERROR, f"{self.format(record)}\n".encode())
        return True


def log_to_standard_error() -> None:
    logger = logging.getLogger("hxri")
    if not logger.handlers:
        handler = _LineHandler()
        handler.setFormatter(JsonFormatter())
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        logger.propagate = False
