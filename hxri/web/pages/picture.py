"""Laying out the chain as a picture; templates/_picture.html draws it."""

from dataclasses import dataclass

from hxri.resolution.result import Resolution
from hxri.resolution.status import Status
from hxri.resolution.trace import Detour, DetourKind, Hop, Signature, Step, Verdict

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
    layout = _Layout(slowest_ms=max((hop.elapsed_ms for hop in resolution.hops), default=0))
    root_name = str(resolution.qxri.xri.normalised.root)
    root = layout.add("root", root_name, detail="root", depth=0, parent=None)
    last = layout.add_steps(resolution.steps, depth=0, parent=root)
    if resolution.target:
        layout.add("end", resolution.target, detail="endpoint", depth=0, parent=last)
    elif layout.nodes[-1].kind != "failed" and not resolution.ok:
        layout.add("failed", "No endpoint", detail=_code(resolution.status), depth=0, parent=last)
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
        *,
        detail: str,
        depth: int,
        parent: Node | None,
        milliseconds: float | None = None,
    ) -> Node:
        node = Node(
            kind=kind,
            label=label,
            detail=detail,
            x=_LEFT + _INDENT * min(depth, _DEEPEST_INDENT),
            y=ROW_HEIGHT * len(self.nodes) + ROW_HEIGHT // 2 - 6,
            parent=parent,
            milliseconds=milliseconds,
            bar=round(max(2, (milliseconds or 0) * self._scale), 1),
        )
        self.nodes.append(node)
        return node

    def add_steps(self, steps: list[Step], *, depth: int, parent: Node) -> Node:
        """Returns the last node at this depth."""
        last = parent
        for step in steps:
            for hop in step.hops:
                last = self.add(
                    hop.source.value if hop.status.ok else "failed",
                    step.query,
                    detail=_detail(hop, step),
                    depth=depth,
                    parent=last,
                    milliseconds=hop.elapsed_ms,
                )
            if not step.hops and not step.status.ok:
                detail = _code(step.status)
                last = self.add("failed", step.query, detail=detail, depth=depth, parent=last)
            for detour in step.detours:
                self._add_detour(detour, depth=depth + 1, parent=last)
        return last

    def _add_detour(self, detour: Detour, *, depth: int, parent: Node) -> None:
        kind, detail = "detour", DETOUR_LABELS[detour.kind]
        if not detour.status.ok:
            kind, detail = "detour failed", f"{detail}, failed"
        start = self.add(kind, detour.target, detail=detail, depth=depth, parent=parent)
        self.add_steps(detour.steps, depth=depth, parent=start)


def _detail(hop: Hop, step: Step) -> str:
    if not hop.status.ok:
        return _code(hop.status)
    signature = _SIGNATURE_MARKS.get(hop.signature) if hop.signature else None
    identity = _IDENTITY_MARKS.get(step.cid) if hop is step.hops[-1] else None
    return " · ".join(filter(None, (hop.source.value, signature, identity)))
