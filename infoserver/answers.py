"""The answers to binary queries: shaped by their templates, and cut to a size."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from infoserver.catalogue import Entry
from infoserver.errors import Failed
from mih import EncodeError, encode, vendor
from mih import elements as ie
from mih import messages as m
from mih.vendor_pb2 import Extension

_OUTER = frozenset({ie.NetworkList.identifier, ie.Network.identifier})
_OF_POA = frozenset(range(ie.PoaLinkAddr.identifier, ie.PoaIpAddr.identifier + 1))


class Selection:
    """The cells that one query chose, and the elements that it wants of each."""

    def __init__(self, entries: Sequence[Entry], template: Iterable[int] | None = None) -> None:
        self.entries = entries
        self._wanted = frozenset(template or ()) - _OUTER
        if ie.Poa.identifier in self._wanted and not self._wanted & _OF_POA:
            self._wanted |= _OF_POA
        self._networks: list[ie.Element] = []

    def answer(self, count: int) -> ie.BinaryAnswer:
        """With the first so many networks."""
        for entry in self.entries[len(self._networks) : count]:
            self._networks.append(self._shaped(entry.network) if self._wanted else entry.network)
        answer: list[ie.Element] = [ie.NetworkList(tuple(self._networks[:count]))] if count else []
        if omitted := len(self.entries) - count:
            answer.append(vendor.omission(omitted))
        return tuple(answer)

    def _shaped(self, container: ie.ElementContainer) -> ie.ElementContainer:
        members: list[ie.Element] = []
        for member in container.members:
            if isinstance(member, ie.Poa):
                if self._wanted & _OF_POA:
                    members.append(self._shaped(member))
            elif member.identifier in self._wanted:
                members.append(member)
        return type(container)(tuple(members))


def push(entry: Entry) -> m.PushInformation:
    return m.PushInformation(
        answers=(Selection([entry]).answer(1),), vendor=vendor.pack(Extension(cells=[entry.info]))
    )


def fill(
    response: m.GetInformationResponse, selections: list[Selection], octets: int, may_cut: bool
) -> m.GetInformationResponse:
    """The response with the selections' answers, in a frame of at most so many octets."""
    # The answers take turns, so that a long one leaves none of the others looking empty.
    sizes = [len(selection.entries) for selection in selections]
    turns = [i for rank in range(max(sizes, default=0)) for i, n in enumerate(sizes) if rank < n]

    def with_first(count: int) -> m.GetInformationResponse:
        taken = turns[:count]
        return _with_answers(
            response, [(each, taken.count(i)) for i, each in enumerate(selections)]
        )

    least = sum(size > 0 for size in sizes) if may_cut else len(turns)
    return with_first(_most(least, len(turns), lambda count: _fits(with_first(count), octets)))


def _with_answers(
    response: m.GetInformationResponse, shares: list[tuple[Selection, int]]
) -> m.GetInformationResponse:
    if not shares:
        return response
    listed = {entry.number: entry.info for each, count in shares for entry in each.entries[:count]}
    return replace(
        response,
        answers=tuple(each.answer(count) for each, count in shares),
        vendor=vendor.pack(Extension(cells=listed.values())),
    )


def _most(least: int, total: int, fits: Callable[[int], bool]) -> int:
    """The largest count that fits. It is sought from below, so the size limit bounds the work."""
    low, high = 0, min(128, total)
    while fits(high):
        if high == total:
            return total
        low, high = high + 1, min(2 * high, total)
    start = max(low, least)
    most = start + bisect_left(range(start, high), True, key=lambda count: not fits(count)) - 1
    if most < least:
        raise Failed("the answers do not fit the size limit")
    return most


def _fits(response: m.GetInformationResponse, octets: int) -> bool:
    try:
        return len(encode(response)) <= octets
    except EncodeError:  # more than any frame holds
        return False
