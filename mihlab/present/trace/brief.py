"""The gist of a message or a decision, in one line."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from mih import Message, types, vendor
from mih.codes import LinkType, Status
from mih.message import tlv_fields
from mih.text import plain
from mih.vendor_pb2 import Extension, Report
from mihlab.present.trace.values import phrases
from mihlab.records.trace import trace_pb2 as pb

Names = Mapping[Any, str]
"""Cell ids by link address. Empty for traffic that is not mihlab's."""

_MOST = 8  # entries of a list that are shown


def message_brief(message: Message, names: Names) -> str:
    """The TLVs that say something, then mihlab's extension."""
    parts, worded = [], []
    said: set[str] = set()
    for field in tlv_fields(type(message)):
        value = getattr(message, field.name)
        if value == getattr(type(message), field.name, None) or field.name == "answers":
            continue
        items = value if isinstance(value, tuple) else (value,)
        words = [list(phrases(each, ours=bool(names))) for each in items]
        if words and all(words):
            said.update(flat := [phrase for each in words for phrase in each])
            worded.append(f"{field.name}: {_few(flat, ', ')}")
        elif text := _value(value, names):
            parts.append(text.upper() if isinstance(value, Status) else f"{field.name}={text}")
    rest = _extension(vendor.unpack(message), said)
    return "; ".join(filter(None, [" ".join(parts), *worded, *rest]))


def decision_brief(decision: pb.Decision) -> str:
    triggers = _few([f"{each.terminal} ({each.reason})" for each in decision.triggers], ", ")
    waits = {each.terminal: f"{each.terminal} waits for {each.cell}" for each in decision.waits}
    told = [_move(move) for move in decision.moves if move.target or move.terminal not in waits]
    moves = _few([*told, *waits.values()], ", ") or "no change"
    return f"decides for {triggers}: {'re-solves; ' if decision.solver_calls else ''}{moves}"


def _move(move: pb.Move) -> str:
    if not move.target:
        rival = f" for {move.displaced_by}" if move.displaced_by else ""
        return f"{move.terminal} unserved{rival}"
    if move.origin == move.target:
        return f"{move.terminal} stays on {move.target} with {move.units} units"
    return f"{move.terminal}{f' from {move.origin}' if move.origin else ''} to {move.target}"


def _tech(link_type: LinkType, names: Names) -> str:
    if link_type == LinkType.UMTS and names:  # 802.21 has no code for LTE, so mihlab borrows this
        return "lte"
    return "wifi" if link_type == LinkType.IEEE_802_11 else str(plain(link_type))


def _value(value: Any, names: Names) -> str:
    match value:
        case types.LinkTuple(id=id, poa=poa):
            return _value(poa or id, names)
        case types.LinkId(type=link_type) | (LinkType() as link_type):
            return _tech(link_type, names)
        case types.LinkPoas(id=id, poas=poas):
            return _value(poas or id, names)
        case types.PreferredLink(link=link):
            return _value(link, names)
        case types.QosList():
            return _few(list(phrases(value, ours=bool(names))), ", ")
        case bytes() if value.isascii() and value.decode().isprintable():
            return f'"{value.decode()}"' if value else ""
        case types.MacAddr() | types.Cell3G() if value in names:
            return names[value]
        case bool():
            return "yes" if value else "no"
        case tuple():
            return _few([_value(item, names) for item in value], ",")
    if is_dataclass(value) and not isinstance(value, types.MacAddr | types.IpAddr):
        members = [(getattr(value, field.name), field.default) for field in fields(value)]
        shown = [_value(v, names) for v, default in members if v is not None and v != default]
        return ":".join(filter(None, shown))
    text = plain(value)
    return "+".join(text) if isinstance(text, list) else str(text)


def _extension(extension: Extension, said: set[str]) -> Iterator[str]:
    """Without what the standard's fields have ``said``."""
    if extension.HasField("report"):
        yield _report(extension.report, said)
    if cause := extension.order.cause:
        rival = extension.order.displaced_by
        yield f"call {extension.order.call} ends: {cause}{f' by {rival}' if rival else ''}"
    if extension.grant.units and (units := f"{extension.grant.units} units") not in said:
        yield units
    if extension.HasField("ledger") and not extension.ledger.HasField("after"):
        holdings = extension.ledger.holdings
        yield f"{len(holdings)} calls hold {sum(each.units for each in holdings)} units"
    if extension.cells:
        yield f"cells {_few([cell.id for cell in extension.cells], ', ')}"


def _report(report: Report, said: set[str]) -> str:
    if not report.call:
        return "no call"
    needs = _few([f"{link.units} on {link.cell}" for link in report.links], ", ")
    facts = f"level {report.level}", f"needs {needs}" if needs else "no cell"
    return ", ".join(each for each in facts if each not in said)


def _few(items: list[str], separator: str) -> str:
    more = [f"{len(items) - _MOST} more"] if len(items) > _MOST else []
    return separator.join([*filter(None, items[:_MOST]), *more])
