"""`hxri usage`: which names people ask for."""

import zlib
from collections import Counter
from gzip import BadGzipFile
from pathlib import Path

import click

from hxri.cli.common import UserError, config_option, json_option, say, say_json
from hxri.cli.opening import open_resolver
from hxri.logs.reading import requests_in
from hxri.zones.reports.usage import Usage

_CACHE_NOTE = "Visits answered by a cache in front, or by a browser's own, are not counted."


@click.command()
@click.argument("logs", nargs=-1, required=True, type=click.Path(dir_okay=False, allow_dash=True))
@click.option(
    "--top",
    default=20,
    show_default=True,
    type=click.IntRange(min=1),
    help="Names in each list. JSON has them all.",
)
@json_option
@config_option
def usage(logs: tuple[str, ...], top: int, as_json: bool, config: Path | None) -> None:
    """From access logs: the names most used, those asked for but missing, and those never used.

    LOGS are this server's, or in the common or combined format, and may be gzipped; - is standard
    input. Visits answered by a cache in front are not counted.
    """
    tally = Usage(open_resolver(config).settings)
    lines: Counter[str] = Counter()
    for log in logs:
        lines += _count_log(log, tally)
    notes = [_CACHE_NOTE]
    if tally.dropped_rare_names:
        notes.append("Rare missing names are left out, and the others' counts may be too low.")
    if as_json:
        say_json(
            {
                "used": dict(tally.used.most_common()),
                "missing": dict(tally.missing.most_common()),
                "unused": tally.unused,
                "requests": lines["requests"],
                "skipped_lines": lines["skipped"],
                "notes": notes,
            }
        )
        return
    _print_list("Used", _with_counts(tally.used), top)
    _print_list("Asked for but missing", _with_counts(tally.missing), top)
    _print_list("Never used", tally.unused, top)
    say(f"Requests read: {lines['requests']}. Other lines: {lines['skipped']}.")
    for note in notes:
        say(note)


def _count_log(log: str, tally: Usage) -> Counter[str]:
    """Returns how many lines were "requests", and how many were "skipped"."""
    lines: Counter[str] = Counter()
    try:
        with click.open_file(log, "rb") as file:
            for request in requests_in(file):
                lines["requests" if request else "skipped"] += 1
                if request:
                    tally.count(request)
    except (EOFError, zlib.error, BadGzipFile):
        say(f"{log}: is cut short or damaged; it was counted up to there.", err=True)
    except OSError as error:
        raise UserError(f"{log}: cannot be read ({error.strerror}); check the path.") from None
    if not lines["requests"]:
        say(f"{log}: has no requests. Is it an access log, plain or gzipped?", err=True)
    return lines


def _with_counts(counts: Counter[str]) -> list[str]:
    width = len(str(max(counts.values(), default=0)))
    return [f"{count:{width}}  {name}" for name, count in counts.most_common()]


def _print_list(heading: str, rows: list[str], top: int) -> None:
    say(f"{heading}: {len(rows)}")
    for row in rows[:top]:
        say(f"  {row}")
    if len(rows) > top:
        say(f"  and {len(rows) - top} more")
    say("")
