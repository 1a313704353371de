"""Laying out the chain as a picture; templates/_picture.html draws it."""

from dataclasses import dataclass

from hxri.resolution.result import Resolution
from hxri.resolution.status import Status
from hxri.resolution.trace import DetourKind, Hop, Signature, Step, Verdict

WIDTH = 360
ROW_HEIGHT = 52
_LEFT = 16
_INDENT = 18
_DEEPEST_INDENT = 6
_LONGEST_BAR = 56

DETOUR_LABELS = {
    DetourKind.REF: "Ref",
    DetourKind.REDIRECT: "Redirect",
    DetourKind.SEE_ALSO: "Linked document",
    DetourKind.EQUIVALENT: "Check of the CanonicalEquivID",
}
_SIGNATURE_MARKS = {Signature.VERIFIED: "signed", Signature.FAILED: "bad signature"}
_IDENTITY_MARKS = {Verdict.VERIFIED: "ID verified", Verdict.FAILED: "ID FAILED"}


@dataclass(frozen=True, slots=True)
class Node:
    kind: str  # root, failed, detour, end, or a hop's source
    label: str
    detail: str
    x: int
    y: int
    parent: "Node | None"
    milliseconds: float | None = None
    bar: float = 0


def draw(resolution: Resolution) -> list[Node]:
    if resolution.qxri is None:
        return []
    layout = _Layout(max((hop.elapsed_ms for hop in resolution.hops), default=0))
    root = layout.add("root", str(resolution.qxri.xri.normalised.root), "root", 0, None)
    last = layout.chain(resolution.steps, 0, root)
    if resolution.target:
        layout.add("end", resolution.target, "endpoint", 0, last)
    elif layout.nodes[-1].kind != "failed" and not resolution.ok:
        layout.add("failed", "No endpoint", _code(resolution.status), 0, last)
    return layout.nodes


def _code(status: Status) -> str:
    return f"{status.code} {status.name}"


class _Layout:
    def __init__(self, slowest_ms: float) -> None:
        self.nodes: list[Node] = []
        self._scale = _LONGEST_BAR / max(slowest_ms, 1)

    def add(
        self,
        kind: str,
        label: str,
        detail: str,
        depth: int,
        parent: Node | None,
        ms: float | None = None,
    ) -> Node:
        x = _LEFT + _INDENT * min(depth, _DEEPEST_INDENT)
        y = ROW_HEIGHT * len(self.nodes) + ROW_HEIGHT // 2 - 6
        bar = round(max(2, (ms or 0) * self._scale), 1)
        self.nodes.append(Node(kind, label, detail, x, y, parent, ms, bar))
        return self.nodes[-1]

    def chain(self, steps: list[Step], depth: int, last: Node) -> Node:
        for step in steps:
            for hop in step.hops:
                kind = hop.source.value if hop.status.ok else "failed"
                last = self.add(kind, step.query, _detail(hop, step), depth, last, hop.elapsed_ms)
            if not step.hops and not step.status.ok:
                last = self.add("failed", step.query, _code(step.status), depth, last)
            for detour in step.detours:
                detail = DETOUR_LABELS[detour.kind] + ("" if detour.status.ok else ", failed")
                kind = "detour" if detour.status.ok else "detour failed"
                self.chain(
                    detour.steps, depth + 1, self.add(kind, detour.target, detail, depth + 1, last)
                )
        return last


def _detail(hop: Hop, step: Step) -> str:
    if not hop.status.ok:
        return _code(hop.status)
    signature = _SIGNATURE_MARKS.get(hop.signature) if hop.signature else None
    identity = _IDENTITY_MARKS.get(step.cid) if hop is step.hops[-1] else None
    return " · ".join(filter(None, (hop.source.value, signature, identity)))
