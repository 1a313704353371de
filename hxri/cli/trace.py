"""A resolution as text for a terminal."""

from hxri.cli.common import did_you_mean, point_at, say
from hxri.identifiers.spoofing import escape_suspects
from hxri.output.json_report import timestamp
from hxri.resolution.result import Resolution
from hxri.resolution.trace import Hop, Signature, Step, Verdict


def print_trace(resolution: Resolution) -> None:
    if resolution.qxri:
        say(escape_suspects(resolution.qxri.xri.canonical))
    if resolution.details.title:
        say(resolution.details.title)
    _print_steps(resolution.steps, "  ")
    if resolution.path_entry:
        say(f"Path entry {resolution.path_entry}")
    if resolution.canonical_id:
        verdict = resolution.canonical_id_status
        colour = "red" if verdict is Verdict.FAILED else None
        say(f"CanonicalID {escape_suspects(resolution.canonical_id)} ({verdict})", colour=colour)
    for warning in resolution.warnings:
        say(f"Warning: {warning}", colour="yellow")
    for target in resolution.targets:
        say(f"-> {target}", colour="green")
    if not resolution.ok:
        status = resolution.status
        say(f"{status.code} {status.name}: {status.message}", err=True, colour="red")
    if resolution.details.successor:
        say(f"Its successor is {escape_suspects(resolution.details.successor)}", err=True)
    if resolution.syntax_error:
        for line in point_at(resolution.syntax_error):
            say(line, err=True)
    for suggestion in resolution.suggestions:
        say(did_you_mean(suggestion), err=True)


def _print_steps(steps: list[Step], indent: str) -> None:
    for step in steps:
        for hop in step.hops:
            colour = None if hop.status.ok else "red"
            say(f"{indent}{escape_suspects(hop.query)}  {_describe(hop)}", colour=colour)
        for detour in step.detours:
            outcome = "" if detour.status.ok else f"  {detour.status.code} {detour.status.name}"
            say(f"{indent}  {detour.kind} {escape_suspects(detour.target)}{outcome}")
            _print_steps(detour.steps, f"{indent}    ")


def _describe(hop: Hop) -> str:
    facts = [hop.url] if hop.url else []
    facts += [hop.source.value, f"{hop.elapsed_ms:.1f} ms"]
    if hop.expires:
        facts.append(f"expires {timestamp(hop.expires)}")
    if hop.signature is Signature.VERIFIED:
        facts.append(f"signed by {hop.signer}")
    if not hop.status.ok:
        facts.append(f"{hop.status.code} {hop.status.name}")
    return "  ".join(facts)
