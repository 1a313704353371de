"""A resolution as text for a terminal."""

from hxri.cli.common import point_at, say
from hxri.identifiers.spoofing import escape_suspects
from hxri.output.json_report import timestamp
from hxri.resolution.result import Resolution
from hxri.resolution.trace import Hop, Signature, Step, Verdict


def print_trace(resolution: Resolution) -> None:
    if resolution.qxri:
        say(escape_suspects(resolution.qxri.xri.canonical))
    _print_steps(resolution.steps, "  ")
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
    for line in point_at(resolution.syntax_error) if resolution.syntax_error else ():
        say(line, err=True)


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
    facts = (
        hop.url,
        hop.source.value,
        f"{hop.elapsed_ms:.1f} ms",
        hop.expires and f"expires {timestamp(hop.expires)}",
        hop.signature is Signature.VERIFIED and f"signed by {hop.signer}",
        not hop.status.ok and f"{hop.status.code} {hop.status.name}",
    )
    return "  ".join(str(fact) for fact in facts if fact)
