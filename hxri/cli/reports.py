"""`hxri names`, `links` and `usage`: what the zones publish, what has died, and what is used."""

import re
import sys
import zlib
from collections import Counter
from contextlib import closing
from functools import partial
from gzip import BadGzipFile
from pathlib import Path
from typing import Any, NamedTuple

import click
from rich.console import Console
from rich.progress import track

from hxri.admin.editing.operations import apply_moves
from hxri.admin.export import export_names, listed_links, to_csv, to_json
from hxri.admin.links import Destinations, GentleFetcher, Use, check_all, destinations_of
from hxri.admin.usage import BLANK_LINE, Usage, is_robot, requests_in
from hxri.admin.zone_files import ZoneFiles
from hxri.cli.common import (
    SETTINGS_FILE,
    UserError,
    config_option,
    json_option,
    open_resolver,
    say,
    say_json,
    terminal_safe,
)
from hxri.cli.editing import all_option, dry_run_option, run_edit
from hxri.fetching.destinations import LinkCheck, follow_link
from hxri.resolution.status import ResolutionError
from hxri.resolver import Resolver
from hxri.selection.criteria import BROWSER_REDIRECTS
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.catalogue import Catalogue

_WRITERS = {"csv": to_csv, "json": to_json}


@click.command()
@config_option
@click.option(
    "--format",
    "export_format",
    type=click.Choice(list(_WRITERS)),
    help="Export every name, whatever its state, in a form that hxri import reads.",
)
def names(config: Path | None, export_format: str | None) -> None:
    """List the published names that should lead somewhere, one a line.

    To find those whose destinations have died, run hxri links.
    """
    resolver = open_resolver(config)
    files = ZoneFiles.from_settings(resolver.settings)
    if export_format:
        _export(files, export_format)
    else:
        _list_links(resolver.catalogue, files)


def _export(files: ZoneFiles, export_format: str) -> None:
    """Print every name, or raise UserError if a mistake in a zone would leave some out."""
    text = _WRITERS[export_format](export_names(files))
    if files.problems:
        raise UserError("A zone has a mistake, so an export would lack names. Run: hxri check")
    # As bytes, so that a file is UTF-8 whatever the locale.
    click.echo(terminal_safe(text) if sys.stdout.isatty() else text.encode(), nl=False)


def _list_links(catalogue: Catalogue, files: ZoneFiles) -> None:
    """Print the links of the live names in the index, which are those that a server has."""
    try:
        for record in catalogue.index.all_names():
            for link in listed_links(record, files) if record.is_live else ():
                say(link)
    except ResolutionError as error:
        raise UserError(error.status.message) from None
    if catalogue.problems:
        raise UserError("A child zone has a mistake, so this list may be wrong. Run: hxri check")


_WIDEST_COLUMN = 50


class _Finding(NamedTuple):
    """A destination that has failed or moved, with the names that lead to it."""

    url: str
    check: LinkCheck
    uses: list[Use]

    @property
    def names(self) -> str:
        """The first of the names, and how many others there are."""
        first, *others = dict.fromkeys(use.name for use in self.uses)
        return f"{first} and {len(others)} more" if others else first

    @property
    def problem(self) -> str:
        """Why it failed, without repeating its URL."""
        problem = self.check.problem or ""
        is_about_url = problem.startswith(f"{self.url} ")
        return clip(f"It{problem.removeprefix(self.url)}" if is_about_url else problem, 200)


def _read_statuses(
    _context: click.Context, _option: click.Parameter, lists: tuple[str, ...]
) -> set[int]:
    """Return the HTTP statuses in the values of --accept."""
    words = [word for text in lists for word in text.replace(",", " ").split()]
    for word in words:
        if not re.fullmatch("[1-9][0-9]{2}", word):
            raise click.BadParameter(f"{clip(word)!r} is no HTTP status; write them as 403,999")
    return set(map(int, words))


@click.command()
@click.option(
    "--accept",
    "accepted",
    multiple=True,
    metavar="STATUSES",
    callback=_read_statuses,
    help="HTTP statuses that are no failure, such as 403,999.",
)
@click.option(
    "--jobs", default=16, show_default=True, type=click.IntRange(1, 64), help="Links at once."
)
@click.option(
    "--per-host",
    default=4,
    show_default=True,
    type=click.IntRange(1, 64),
    help="Requests to one host at once.",
)
@click.option("--fix", is_flag=True, help="Rewrite the pages that have moved for good.")
@dry_run_option
@all_option
@json_option
@config_option
def links(
    accepted: set[int], jobs: int, per_host: int, fix: bool, config: Path | None, **options: Any
) -> None:
    """Fetch every destination in the zones, and list those that fail.

    The exit status is 1 if any fails. Those that have moved for good are listed apart, and are no
    failure.
    """
    if options["dry_run"] and not fix:
        raise UserError("--dry-run goes with --fix.")
    to_edit = config or Path(SETTINGS_FILE)
    resolver = open_resolver(to_edit if fix else config)
    files = ZoneFiles.from_settings(resolver.settings)
    destinations = destinations_of(files.reachable_names(), files.public_url)
    if files.problems:
        raise ConfigError(files.problems)
    checks = _check(resolver, list(destinations.uses), jobs=jobs, per_host=per_host)
    failed, moved, doubtful = [], [], []
    for url, uses in destinations.uses.items():
        check = checks[url]
        status = check.error_status
        is_tolerated = status in accepted or all(use.tolerates(status) for use in uses)
        if check.problem and not is_tolerated:
            failed.append(_Finding(url, check, uses))
        elif check.ends_at_a_front_page:
            doubtful.append(_Finding(url, check, uses))
        elif check.moved_to:
            moved.append(_Finding(url, check, uses))
    found = _links_json(failed, moved, doubtful, destinations)
    if not options["as_json"]:
        _print_links(failed, moved, doubtful, destinations)
    if fix:
        moves = {each.url: each.check.moved_to or "" for each in moved if not each.check.problem}
        run_edit(partial(apply_moves, moves=moves), config=to_edit, more_json=found, **options)
    elif options["as_json"]:
        say_json(found)
    sys.exit(1 if failed else 0)


def _check(
    resolver: Resolver, urls: list[str], *, jobs: int, per_host: int
) -> dict[str, LinkCheck]:
    """Check every URL, with a progress bar on a terminal."""
    timeout = resolver.policy.timeout
    fetcher = GentleFetcher(resolver.http_client, per_host=per_host, timeout=timeout)
    check = partial(
        follow_link, fetcher.fetch, redirects=BROWSER_REDIRECTS, resolve=resolver.resolve
    )
    with closing(fetcher):
        checks = check_all(urls, check, jobs=jobs, per_host=per_host)
        if sys.stderr.isatty():
            console = Console(stderr=True)
            return dict(track(checks, "Checking", len(urls), console=console, transient=True))
        return dict(checks)


def _links_json(
    failed: list[_Finding],
    moved: list[_Finding],
    doubtful: list[_Finding],
    destinations: Destinations,
) -> dict[str, object]:
    def item(finding: _Finding, **facts: object) -> dict[str, object]:
        return {"url": finding.url, **facts, "names": [use._asdict() for use in finding.uses]}

    return {
        "checked": len(destinations.uses),
        "failed": [
            item(each, problem=each.check.problem, status=each.check.error_status)
            for each in failed
        ],
        "moved": [item(each, moved_to=each.check.moved_to) for each in moved],
        "doubtful": [item(each, leads_to=each.check.hops[-1].url) for each in doubtful],
        "skipped": destinations.skipped,
    }


def _print_links(
    failed: list[_Finding],
    moved: list[_Finding],
    doubtful: list[_Finding],
    destinations: Destinations,
) -> None:
    _print_table(
        ("Name", "Problem", "URL"), [(each.names, each.problem, each.url) for each in failed]
    )
    if failed and moved:
        say("")
    _print_table(
        ("Name", "URL", "Has moved for good to"),
        [(each.names, each.url, each.check.moved_to or "") for each in moved],
    )
    _print_table(
        ("Name", "URL", "Doubtful: now leads to a front page"),
        [(each.names, each.url, each.check.hops[-1].url) for each in doubtful],
    )
    moves = f" Moved: {len(moved)}." if moved else ""
    moves += f" Doubtful: {len(doubtful)}." if doubtful else ""
    say(f"Destinations checked: {len(destinations.uses)}. Failed: {len(failed)}.{moves}")
    if destinations.skipped:
        say(
            f"Skipped: {len(destinations.skipped)} (not http or https, patterns with no example, "
            "or pages of this server while proxy.public_url is not set)."
        )


def _print_table(headings: tuple[str, str, str], rows: list[tuple[str, str, str]]) -> None:
    """Print the rows, if there are any. None is folded, so a URL can be copied or searched for."""
    if not rows:
        return
    rows = [headings, *rows]
    first_width, second_width = (
        min(max(len(row[column]) for row in rows), _WIDEST_COLUMN) for column in (0, 1)
    )
    for first, second, third in rows:
        say(f"{first:{first_width}}  {second:{second_width}}  {third}")


_CACHE_NOTE = "A browser's cache hides visits, and so does a cache in front of the logging server."


@click.command()
@click.argument("logs", nargs=-1, required=True, type=click.Path(dir_okay=False, allow_dash=True))
@click.option(
    "--top",
    default=20,
    show_default=True,
    type=click.IntRange(min=1),
    help="Names in each list. JSON has them all.",
)
@click.option("--no-robots", is_flag=True, help="Leave out crawlers and link previews.")
@json_option
@config_option
def usage(
    logs: tuple[str, ...], top: int, no_robots: bool, as_json: bool, config: Path | None
) -> None:
    """List the names most used, asked for but missing, and never used.

    LOGS are this server's access logs, or any in the common or combined format. They may be
    gzipped; - is standard input. Only GET requests count. Behind a cache such as nginx, give that
    cache's log.
    """
    tally = Usage(open_resolver(config).settings)
    lines: Counter[str] = Counter()
    for log in logs:
        lines += _count_log(log, tally, no_robots=no_robots)
    if lines["unknown"] and not (lines["requests"] or lines["skipped"] or lines["robots"]):
        raise UserError("No line is in a known format, so there is nothing to report.")
    skipped = lines["skipped"] + lines["unknown"] + lines["blank"]
    notes = [_CACHE_NOTE]
    if no_robots:
        notes.append(
            f"Robots' requests left out: {lines['robots']}. "
            f"Requests that were counted and name no user agent: {lines['anonymous']}."
        )
    if tally.dropped_rare_names:
        notes.append("Rare missing names are left out, and the others' counts may be too low.")
    if as_json:
        say_json(
            {
                "used": dict(tally.used.most_common()),
                "missing": dict(tally.missing.most_common()),
                "unused": tally.unused,
                "requests": lines["requests"],
                "skipped_lines": skipped,
                "notes": notes,
            }
        )
        return
    _print_list("Used", _with_counts(tally.used), top)
    _print_list("Asked for but missing", _with_counts(tally.missing), top)
    _print_list("Never used", tally.unused, top)
    say(f"GET requests read: {lines['requests']}. Other lines: {skipped}.")
    for note in notes:
        say(note)


def _count_log(log: str, tally: Usage, *, no_robots: bool) -> Counter[str]:
    """Add a log's GETs to `tally`, and return how many of its lines were of each kind."""
    lines: Counter[str] = Counter()
    try:
        with click.open_file(log, "rb") as file:
            for request in requests_in(file):
                if request is BLANK_LINE:
                    lines["blank"] += 1
                elif request is None or request.method != "GET":
                    lines["skipped" if request else "unknown"] += 1
                elif no_robots and is_robot(request.agent):
                    lines["robots"] += 1
                else:
                    lines["requests"] += 1
                    lines["anonymous"] += not request.agent
                    tally.count(request)
    except (EOFError, zlib.error, BadGzipFile):
        say(f"{log}: is cut short or damaged; it was counted up to there.", err=True)
    except OSError as error:
        raise UserError(f"{log}: cannot be read ({error.strerror}); check the path.") from None
    if not (lines["requests"] or lines["robots"]):
        say(f"{log}: has no GET requests. Is it an access log, plain or gzipped?", err=True)
    return lines


def _with_counts(counts: Counter[str]) -> list[str]:
    """Return a line for each name with its count, the highest first."""
    width = len(str(max(counts.values(), default=0)))
    return [f"{count:{width}}  {name}" for name, count in counts.most_common()]


def _print_list(heading: str, rows: list[str], top: int) -> None:
    say(f"{heading}: {len(rows)}")
    for row in rows[:top]:
        say(f"  {row}")
    if len(rows) > top:
        say(f"  and {len(rows) - top} more")
    say("")
