"""Link types and made-up link addresses for cells and terminals."""

from collections.abc import Iterable, Sequence

from mih.codes import LinkType
from mih.types import Addr3GPP, Cell3G, LinkAddr, LinkId, MacAddr, NetworkType
from networks.cell import Cell
from networks.reports import Tech

_TEST_PLMN = bytes.fromhex("00f110")  # country 001, network 01
_RELEASE_8 = 1 << 5

LINK_TYPES: dict[Tech, LinkType] = {
    "lte": LinkType.UMTS,
    "nr": LinkType.UMTS,
    "wifi": LinkType.IEEE_802_11,
}
"""The standard is older than both, and has one link type for what 3GPP specifies."""


def network_type(tech: Tech) -> NetworkType:
    return NetworkType(LINK_TYPES[tech], _RELEASE_8 if tech == "lte" else None)


def cell_address(tech: Tech, index: int) -> LinkAddr:
    if tech != "wifi":
        return Cell3G(_TEST_PLMN, index + 1)
    return MacAddr(b"\x02\xaa" + (index + 1).to_bytes(4))


def terminal_link(tech: Tech, index: int) -> LinkId:
    if tech != "wifi":
        return LinkId(LINK_TYPES[tech], Addr3GPP(f"00101{index + 1:010}"))
    return LinkId(LINK_TYPES[tech], MacAddr(b"\x02\x11" + (index + 1).to_bytes(4)))


class Directory:
    """The cells by their addresses, which a terminal knows from their broadcasts."""

    def __init__(self, cells: Sequence[Cell]) -> None:
        self.addresses = [cell_address(cell.spec.tech, cell.index) for cell in cells]
        self._cells: dict[object, Cell] = dict(zip(self.addresses, cells, strict=True))

    def first_cell(self, addresses: Iterable[object]) -> Cell | None:
        return next(filter(None, map(self._cells.get, addresses)), None)
