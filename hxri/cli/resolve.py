"""`hxri resolve`: one name with its trace, or many as JSON Lines."""

import json
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import click
from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from hxri.budget import Budget
from hxri.cli.common import (
    UserError,
    config_option,
    did_you_mean,
    json_option,
    open_resolver,
    point_at,
    say,
    say_json,
)
from hxri.diagnosis import Diagnosis, beside_live, diagnose
from hxri.fetching.destinations import LinkCheck, fetch_headers, follow_link
from hxri.identifiers.spoofing import escape_suspects
from hxri.identifiers.uris import web_url
from hxri.resolution.explanation import decisions
from hxri.resolution.request import ResolutionRequest
from hxri.resolution.result import Json, Resolution, as_brief_json, timestamp
from hxri.resolution.sources import RefusedDocument, Source
from hxri.resolution.trace import Hop, Signature, Step, Verdict
from hxri.resolver import Resolver
from hxri.selection.criteria import SelectionCriteria
from hxri.text import EncodingError, decode

_EXIT_CODES = {200: 0, 404: 1, 410: 1, 400: 2}
_OTHER_FAILURE = 3
_DEAD_LINK = 1


@dataclass(frozen=True)
class _Report:
    """The outcome for one name: its resolution, and the check of its link if one was asked for."""

    name: str
    resolution: Resolution
    link_check: dict[str, str | None]  # the JSON members that --check-links adds
    diagnosis: Diagnosis | None = None

    @property
    def further_json(self) -> Json:
        """The members that --check-links and --diagnose add to the resolution's JSON."""
        return self.link_check | (self.diagnosis.findings_json() if self.diagnosis else {})

    @property
    def exit_code(self) -> int:
        """The command's exit status, had this been the only name."""
        found_dead = self.diagnosis and self.diagnosis.destination.problem
        if found_dead or self.link_check.get("link_problem"):
            return _DEAD_LINK
        return _EXIT_CODES.get(self.resolution.status.http_status, _OTHER_FAILURE)


@click.command()
@click.argument("names", nargs=-1)
@config_option
@json_option
@click.option("--file", type=click.File("rb"), help="Read names, one a line; - is standard input.")
@click.option("--type", "service_type", help="A service type or link relation.")
@click.option("--media-type", help="A media type, such as application/pdf.")
@click.option("--accept", metavar="HEADER", help="A whole Accept header. Default: a browser's.")
@click.option("--https", "https_only", is_flag=True, help="Fetch over https only.")
@click.option("--no-cache", is_flag=True, help="Ask every authority afresh.")
@click.option("--check-links", is_flag=True, help="Also fetch each endpoint, to see that it works.")
@click.option(
    "--diagnose",
    "wants_diagnosis",
    is_flag=True,
    help="Ask every server of each authority, and follow the destination. Uses no cache.",
)
@click.option(
    "--jobs", default=8, show_default=True, type=click.IntRange(1, 64), help="Names at once."
)
def resolve(
    names: tuple[str, ...],
    config: Path | None,
    as_json: bool,
    file: BinaryIO | None,
    service_type: str | None,
    media_type: str | None,
    accept: str | None,
    https_only: bool,
    no_cache: bool,
    check_links: bool,
    wants_diagnosis: bool,
    jobs: int,
) -> None:
    """Resolve NAMES, in any form.

    One name prints its trace. Several, a file or standard input print JSON Lines, in order.

    Exit status: 0 resolved; 1 no such name or service, or a dead link; 2 bad input; 3 an authority
    failed. With many names it is the highest.
    """
    resolver = open_resolver(config)
    criteria = SelectionCriteria.from_fields(
        {"type": service_type, "media_type": media_type, "accept": accept}
    )

    def report_on(name: str) -> _Report:
        request = ResolutionRequest(
            xri=resolver.read_any_form(name),
            criteria=criteria,
            https_only=https_only,
            bypass_cache=no_cache,
            base_url=resolver.base_url,
        )
        resolver.refresh()
        diagnosis = None
        if wants_diagnosis:
            diagnosis = diagnose(resolver, request, Budget(resolver.policy.budget))
        resolution = diagnosis.resolution if diagnosis else resolver.handle(request)
        if no_cache and not diagnosis:
            resolution = beside_live(resolver, resolution)
        link_check = _check_link(resolver, resolution) if check_links else {}
        return _Report(name, resolution, link_check, diagnosis)

    has_only_piped_input = not names and not file and not sys.stdin.isatty()
    if names == ("-",) or has_only_piped_input:
        names, file = (), sys.stdin.buffer
    if len(names) == 1 and not file:
        report = report_on(names[0])
        _print_report(report, as_json=as_json)
        sys.exit(report.exit_code)
    jobs = min(jobs, resolver.fetcher.thread_limit.per_server)
    sys.exit(_print_json_lines([*names, *_read_names(file)], report_on, jobs))


def _read_names(file: BinaryIO | None) -> list[str]:
    """Return the names in `file`, one a line, without blank lines and comments."""
    try:
        lines = decode(file.read()).splitlines() if file else []
    except EncodingError as error:
        raise UserError(f"The list of names: {error}.") from None
    # Files that were joined keep their byte-order marks and DOS end-of-file characters.
    stripped = (line.strip().strip("\ufeff\x1a") for line in lines)
    return [line for line in stripped if line and not line.startswith("#")]


def _check_link(resolver: Resolver, resolution: Resolution) -> dict[str, str | None]:
    """Fetch the resolution's target, and return the JSON members that say how that went."""
    check = LinkCheck()
    if url := web_url(resolution.target or ""):
        deadline = time.monotonic() + resolver.policy.timeout
        check = follow_link(
            partial(fetch_headers, resolver.http_client, deadline=deadline),
            url,
            redirects=resolver.policy.http_redirects,
            resolve=resolver.resolve,
        )
    return {
        "link_problem": check.problem,
        "link_canonical_xri": check.canonical_xri,
        "link_content_location": check.content_location,
    }


def _print_json_lines(names: Sequence[str], report_on: Callable[[str], _Report], jobs: int) -> int:
    """Resolve `names`, print a JSON line for each in order, and return the highest exit code."""
    if not names:
        raise UserError("There is nothing to resolve. Give a name, as in: hxri resolve =example")
    console = Console(stderr=True)
    worst = 0
    with Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
        transient=True,
    ) as progress:
        reports = _map_in_order(names, report_on, jobs)
        for report in progress.track(reports, len(names), description="Resolving"):
            line = as_brief_json(report.resolution, report.name) | report.further_json
            print(json.dumps(line), flush=True)  # click.echo would go round the progress bar
            worst = max(worst, report.exit_code)
    return worst


def _map_in_order(
    names: Sequence[str], work: Callable[[str], _Report], jobs: int
) -> Iterator[_Report]:
    """Yield `work(name)` for each name in order, running `jobs` of them at once.

    Unlike Executor.map, this runs only a little ahead, so Ctrl+C and a closed pipe stop it.
    """
    with ThreadPoolExecutor(jobs) as threads:
        running: deque[Future[_Report]] = deque()
        for name in names:
            running.append(threads.submit(work, name))
            if len(running) >= 2 * jobs:
                yield running.popleft().result()
        yield from (future.result() for future in running)


def _print_report(report: _Report, *, as_json: bool) -> None:
    if as_json:
        say_json(report.resolution.to_json() | report.further_json)
        return
    _print_trace(report.resolution)
    if report.diagnosis:
        _print_findings(report.diagnosis)
    if canonical := report.link_check.get("link_canonical_xri"):
        say(f"X-XRI-Canonical: {canonical}")
    if location := report.link_check.get("link_content_location"):
        say(f"Content-Location: {location}")
    if problem := report.link_check.get("link_problem"):
        say(f"Dead link: {problem}", err=True, colour="red")


def _print_trace(resolution: Resolution) -> None:
    """Print a resolution for a terminal: its hops, identity, warnings, and targets or failure."""
    if resolution.qxri:
        say(escape_suspects(resolution.qxri.xri.canonical))
    if resolution.details.title:
        say(resolution.details.title)
    _print_steps(resolution.steps, "  ")
    if resolution.ok:
        for decision in decisions(resolution.request.criteria, resolution.steps):
            say(escape_suspects(decision))
    if resolution.canonical_id:
        verdict = resolution.canonical_id_status
        colour = "red" if verdict is Verdict.FAILED else None
        say(f"CanonicalID {escape_suspects(resolution.canonical_id)} ({verdict})", colour=colour)
    for finding in resolution.findings:
        say(f"Warning: {finding.text}", colour="yellow")
        say(f"  {finding.remedy}")
    for target in resolution.targets:
        say(f"-> {target}", colour="green")
    if not resolution.ok:
        _print_failure(resolution)


def _print_failure(resolution: Resolution) -> None:
    """Print why a resolution failed, and what to try, on standard error."""
    status = resolution.status
    say(f"{status.code} {status.name}: {status.message}", err=True, colour="red")
    if resolution.details.successor:
        say(f"Its successor is {escape_suspects(resolution.details.successor)}", err=True)
    if resolution.syntax_error:
        for line in point_at(resolution.syntax_error):
            say(line, err=True)
    for suggestion in resolution.suggestions:
        say(did_you_mean(suggestion), err=True)


def _print_findings(diagnosis: Diagnosis) -> None:
    """Print what each server said, and each hop of the way to the destination."""
    for server in diagnosis.servers:
        hop = server.hop
        said = hop.status.message if server.outcome == "fails" else hop.url
        say(f"Server {server.outcome}: {said}", colour=None if server.agrees else "yellow")
        for label, statements in (("has", server.extra), ("lacks", server.missing)):
            for statement in statements:
                say(f"  It {label} {statement}")
    checks = (diagnosis.destination, *diagnosis.other_destinations)
    for link in (hop for check in checks for hop in check.hops):
        outcome = link.error.message if link.error else f"HTTP {link.http_status}"
        say(f"Destination {link.url}  {outcome}", colour="red" if link.error else None)


def _print_refused(refused: RefusedDocument, indent: str) -> None:
    """Print the faulty line of a refused descriptor, and who signed it and who should have."""
    excerpt = refused.excerpt
    for number, line in enumerate(excerpt.lines, excerpt.first_line):
        if number == excerpt.faulty_line:
            say(f"{indent}line {number}: {line.strip()}")
    for signer in refused.claimed_signers:
        say(f"{indent}claims to be signed by {signer}")
    for signer in refused.expected_signers:
        say(f"{indent}must be signed by {signer}")


def _print_steps(steps: list[Step], indent: str) -> None:
    for step in steps:
        for hop in step.hops:
            colour = None if hop.status.ok else "red"
            say(f"{indent}{escape_suspects(hop.query)}  {_describe_hop(hop)}", colour=colour)
            if hop.refused:
                _print_refused(hop.refused, f"{indent}  ")
        for detour in step.detours:
            outcome = "" if detour.status.ok else f"  {detour.status.code} {detour.status.name}"
            say(f"{indent}  {detour.kind} {escape_suspects(detour.target)}{outcome}")
            _print_steps(detour.steps, f"{indent}    ")


def _describe_hop(hop: Hop) -> str:
    facts = [hop.url] if hop.url else []
    facts += [hop.source.value, f"{hop.elapsed_ms:.1f} ms"]
    if hop.fetched_at and hop.source in (Source.CACHE, Source.STALE):
        facts.append(f"fetched {timestamp(hop.fetched_at)}")
    if hop.expires:
        facts.append(f"expires {timestamp(hop.expires)}")
    if hop.signature is Signature.VERIFIED:
        facts.append(f"signed by {hop.signer}")
    if not hop.status.ok:
        facts.append(f"{hop.status.code} {hop.status.name}")
    return "  ".join(facts)
