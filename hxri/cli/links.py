"""`hxri links`: which destinations of the zones have died."""

import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import click
from rich.console import Console
from rich.progress import track

from hxri.cli.common import config_option, json_option, say, say_json
from hxri.cli.opening import open_resolver
from hxri.link_checking.following import LinkCheck, follow_link
from hxri.link_checking.survey import GentleFetcher, check_all
from hxri.resolver import Resolver
from hxri.settings.errors import ConfigError
from hxri.text import clip
from hxri.zones.reports.destinations import Destinations, Use, destinations_of
from hxri.zones.zone_files import ZoneFiles

_REDIRECTS = 20  # as many as a browser follows (Fetch Standard, HTTP-redirect fetch)
_WIDEST_COLUMN = 50


class _Failure(NamedTuple):
    url: str
    check: LinkCheck
    uses: list[Use]


@click.command()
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
@json_option
@config_option
def links(jobs: int, per_host: int, as_json: bool, config: Path | None) -> None:
    """Fetch every destination in the zones, and list those that fail; then exit with 1."""
    resolver = open_resolver(config)
    files = ZoneFiles.from_settings(resolver.settings)
    destinations = destinations_of(files.reachable_names(), resolver.settings.proxy.public_url)
    if files.problems:
        raise ConfigError(files.problems)
    checks = _check(resolver, list(destinations.uses), jobs=jobs, per_host=per_host)
    failures = []
    for url, uses in destinations.uses.items():
        check = checks[url]
        if check.problem and not all(use.tolerates(check.error_status) for use in uses):
            failures.append(_Failure(url, check, uses))
    if as_json:
        _print_json(failures, destinations)
    else:
        _print_table(failures)
        _print_summary(failures, destinations)
    sys.exit(1 if failures else 0)


def _check(
    resolver: Resolver, urls: list[str], *, jobs: int, per_host: int
) -> dict[str, LinkCheck]:
    timeout = resolver.policy.timeout
    fetcher = GentleFetcher(resolver.http_client, per_host=per_host, timeout=timeout)
    check = partial(follow_link, fetcher.fetch, redirects=_REDIRECTS, resolve=resolver.resolve)
    with closing(fetcher):
        checks = check_all(urls, check, jobs=jobs, per_host=per_host)
        if sys.stderr.isatty():
            console = Console(stderr=True)
            return dict(track(checks, "Checking", len(urls), console=console, transient=True))
        return dict(checks)


def _print_json(failures: list[_Failure], destinations: Destinations) -> None:
    listed = [
        {
            "url": url,
            "problem": check.problem,
            "status": check.error_status,
            "names": [use._asdict() for use in uses],
        }
        for url, check, uses in failures
    ]
    say_json({"checked": len(destinations.uses), "failed": listed, "skipped": destinations.skipped})


def _print_table(failures: list[_Failure]) -> None:
    """A line for each, never folded, so that a URL can be copied or searched for."""
    if not failures:
        return
    rows = [("Name", "Problem", "URL")]
    for url, check, uses in failures:
        first, *others = dict.fromkeys(use.name for use in uses)
        names = f"{first} and {len(others)} more" if others else first
        problem = check.problem or ""
        if problem.startswith(f"{url} "):
            problem = f"It{problem.removeprefix(url)}"
        rows.append((names, clip(problem, 200), url))
    name_width, problem_width = (
        min(max(len(row[column]) for row in rows), _WIDEST_COLUMN) for column in (0, 1)
    )
    for names, problem, url in rows:
        say(f"{names:{name_width}}  {problem:{problem_width}}  {url}")


def _print_summary(failures: list[_Failure], destinations: Destinations) -> None:
    say(f"Destinations checked: {len(destinations.uses)}. Failed: {len(failures)}.")
    if destinations.skipped:
        say(
            f"Skipped: {len(destinations.skipped)} (not http or https, with {{rest}}, "
            "or pages of this server while proxy.public_url is not set)."
        )
