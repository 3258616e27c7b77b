"""CSV as spreadsheets save it: any separator, title rows, any header case, decimal commas."""

import csv
import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

from mihlab.scenario.inputs import hemispheres
from mihlab.scenario.inputs.coordinates import Coordinates
from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.tracks import Options
from mihlab.scenario.inputs.values import BadValue, number, quoted
from mihlab.support.errors import InputError

Roles = Mapping[str, Sequence[str]]
"""What a column can be for, and the headers that say so."""

POSITIONS: Roles = {
    "x": ("x", "posx", "xpos", "positionx", "east", "easting", "vehiclex"),
    "y": ("y", "posy", "ypos", "positiony", "north", "northing", "vehicley"),
    "lon": ("lon", "long", "lng", "longitude", "longitudeew"),
    "lat": ("lat", "latitude", "latitudens"),
}
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "cm": 0.01, "ft": 0.3048}
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_DEGREES = dict.fromkeys(("deg", "degrees", "°", "wgs84"), 1.0)
_MEGAHERTZ = {"khz": 1e-3, "mhz": 1.0, "ghz": 1e3}
_UNITS = {
    **dict.fromkeys(("x", "y", "radius_m"), _METRES),
    **dict.fromkeys(("lon", "lat"), _DEGREES),
    "time": _SECONDS | {"utc": 1.0, "us": 1e-6, "\u03bcs": 1e-6, "ns": 1e-9},
}
_KEY_UNITS = {
    "height_m": _METRES,
    **dict.fromkeys(("azimuth_deg", "tilt_deg"), _DEGREES),
    **dict.fromkeys(("carrier_mhz", "bandwidth_mhz"), _MEGAHERTZ),
}
"""Keys whose column may be in another unit, as in ``Height (ft)``, but must name one."""
_TITLE_ROWS = 50
_TOTALS = frozenset({"total", "totals", "grand total", "sum"})
_GROUPED = {
    ".": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:[,' ]\d{3})+|\d*)(?:\.\d*)?(?:[eE][+-]?\d+)?"),
    ",": re.compile(r"[+-]?(?:[1-9]\d{0,2}(?:[.' ]\d{3})+|\d*)(?:,\d*)?(?:[eE][+-]?\d+)?"),
}
"""A number, by its decimal mark."""


class Sheet:
    """``implied`` gives the header of a file that has none, from its first row.

    The caller chooses among the columns that fit a role in ``open_roles``.
    """

    def __init__(
        self,
        source: Source,
        options: Options,
        roles: Roles,
        implied: Callable[[list[str]], Sequence[str]] = lambda row: (),
        open_roles: Sequence[str] = (),
    ) -> None:
        self._open_roles = open_roles
        self.source, self._options, self._roles = source, options, roles
        self._chosen = dict(options.columns)
        for role in self._chosen.keys() - roles.keys():
            raise source.error(f"columns has no key {quoted(role)}. Use: {', '.join(roles)}.")
        self._separator, self._skip, self.header = self._find_header(implied)
        self.at = self._assign(self.header)
        """The index of each role's column."""
        self._scale = {role: self._unit(role, self.header[i]) for role, i in self.at.items()}
        self._letters: dict[int, int] = {}
        if {"lon", "lat"} <= self.at.keys():
            rows: list[list[str]] = []
            with suppress(InputError):  # a bad row is refused in its turn
                rows.extend(row for _, row in itertools.islice(self.rows(), 1_000))
            self._letters = hemispheres.columns(self.at, self.words, rows)

    @cached_property
    def words(self) -> list[str]:
        """The header in lower case, with only its letters and digits."""
        return [_fold(name) for name in self.header]

    def fitting(self, role: str) -> list[int]:
        return self._matches(role, self.header)

    def assign(self, role: str, column: int) -> None:
        self.at[role], self._scale[role] = column, self._unit(role, self.header[column])

    def which(self, role: str, columns: Sequence[int]) -> InputError:
        one, other = (quoted(self.header[i].strip()) for i in columns[:2])
        mend = f"Add columns = {{ {role} = {columns[0] + 1} }}, with its number or name."
        return self.source.error(f"is {role} in {one} or {other}? {mend}", self._skip)

    def scale(self, role: str) -> float:
        return self._scale[role]

    @property
    def free(self) -> list[int]:
        """The columns that nothing is read from."""
        taken = {*self.at.values(), *self._letters.values()}
        return [i for i in range(len(self.header)) if i not in taken]

    @property
    def unused(self) -> list[str]:
        return [self.header[i] for i in self.free if self.header[i]]

    @cached_property
    def axes(self) -> tuple[str, str, Coordinates | None]:
        """The two roles that hold positions, and what they are if that is known."""
        stated = self._options.coordinates
        plane, globe = ({a, b} <= self.at.keys() for a, b in (("x", "y"), ("lon", "lat")))
        if plane and globe and not stated:
            mend = 'Add coordinates = "metres" for x and y, or "lon-lat" for the others.'
            raise self.source.error(f"it has positions in two forms. Which count? {mend}")
        if globe and not (plane and stated == "metres"):
            if stated == "metres":
                raise self.source.error("its columns are in degrees. Remove coordinates.")
            return "lon", "lat", "lon-lat"
        united = _split(self.header[self.at["x"]], _METRES)[1]
        return "x", "y", stated or ("metres" if united else None)

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """With their line numbers. Each is as long as the header."""
        lines = itertools.islice(self.source.lines(), self._skip, None)
        reader, width, line = _reader(lines, self._separator), len(self.header), self._skip + 1
        try:
            for row in reader:
                if len(row) != width:
                    row = self._fitted(row, line)
                if "".join(row).strip() and row != self.header:
                    for degrees, letter in self._letters.items():
                        if row[degrees].strip()[-1:].isdigit() and row[letter].strip().isalpha():
                            row[degrees] += row[letter].strip()
                    yield line, row
                line = self._skip + reader.line_num + 1  # type: ignore[attr-defined]
        except csv.Error:
            raise self.source.error("a quote is not closed properly. Correct it.", line) from None

    def text(self, row: list[str], role: str) -> str:
        return unicodedata.normalize("NFC", row[self.at[role]]).strip() if role in self.at else ""

    def name(self, row: list[str]) -> str:
        if (name := self.text(row, "id")).lower() in _TOTALS:
            raise BadValue("this looks like a row of totals. Remove it, or use another id.")
        return name

    def number(self, row: list[str], role: str) -> float:
        return self.value(row[self.at[role]], role)

    def value(self, text: str, role: str) -> float:
        limit = 1e20 if role == "time" else 1e15  # Unix time may be in nanoseconds
        # Only a point before the last three digits could be anything but a decimal point.
        if (self._separator == "," or "." not in text[-5:-3]) and self._options.decimal != ",":
            try:
                return number(text, role, limit) * self._scale[role]
            except BadValue:
                pass
        text = _tidy(text)
        if role in ("lon", "lat"):
            text = hemispheres.signed(text, role)
        if self._scale[role] == 1 and (unit := _own_unit(role)):
            text = re.sub(rf"(?i)(?<=\d) ?{unit}$", "", text)
        marks = _marks(text)
        if len(marks) == 2 and re.search("[.,]", text):
            marks = [self._mark(text, role)]
        elif self._options.decimal and marks and self._options.decimal not in marks:
            raise BadValue(f"{role} is {quoted(text)}, which contradicts decimal. Correct one.")
        if marks:
            text = re.sub(r"[,' ]" if marks[0] == "." else r"[.' ]", "", text).replace(",", ".")
        return number(text, role, limit) * self._scale[role]

    def _mark(self, text: str, role: str) -> str:
        """For a number like 1,234."""
        if role in ("lon", "lat"):
            return text[-4]
        if mark := self._options.decimal or self._usual_mark:
            return mark
        doubt = f"is {quoted(text)} a decimal, or over a thousand?"
        raise BadValue(f'{doubt} Name the decimal mark: add decimal = "." or decimal = ",".')

    @cached_property
    def _usual_mark(self) -> str | None:
        """The one that the file's other numbers show."""
        columns = [i for role, i in self.at.items() if role in _UNITS | _KEY_UNITS]
        rows = itertools.islice(self.rows(), 20_000)
        found = (_marks(_tidy(row[i])) for _, row in rows for i in columns)
        shown = {marks[0] for marks in found if len(marks) == 1}
        return shown.pop() if len(shown) == 1 else None

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self.header)
        if row and row[0].startswith(("#", "```")):
            return []
        if "".join(row[width:]).strip():
            text = f"the row has {len(row)} fields, and the header {width}."
            raise self.source.error(f"{text} Quote any field that has the separator in it.", line)
        return (row + [""] * width)[:width]

    def _find_header(
        self, implied: Callable[[list[str]], Sequence[str]]
    ) -> tuple[str, int, list[str]]:
        """The separator, the lines before the data, and the header."""
        numbered = [column for column in self._chosen.values() if isinstance(column, int)]
        for index, line in enumerate(self.source.head.split("\n")[:_TITLE_ROWS]):
            for separator in ";\t,| ":
                try:
                    row = next(_reader([line.removeprefix("#")], separator), [])
                except csv.Error:
                    continue
                if header := implied(row):
                    return separator, index, [*header, *[""] * (len(row) - len(header))]
                found = {role: i for role in self._roles for i in self._matches(role, row)}
                pairs = [(a, b) for a, b in (("x", "y"), ("lon", "lat")) if {a, b} <= found.keys()]
                if not pairs or len(row) < max(numbered, default=0):
                    continue
                if all(_marks(_tidy(row[found[role]])) for role in pairs[0]):
                    return separator, index, [""] * len(row)
                if separator != " " or not self._has_other_separator:  # or it is a title
                    return separator, index + 1, row
        roles = [role for role in ("id", "time", "x", "y") if role in self._roles]
        example = ", ".join(f"{role} = {n}" for n, role in enumerate(roles, 1))
        raise self.source.error(
            "no header names x and y, or lat and lon. Which column is which? Add a header, or "
            f"give each one's name or number, as in columns = {{ {example} }}."
        )

    @property
    def _has_other_separator(self) -> bool:
        lines = self.source.head.strip().split("\n")
        return bool(re.search("[;\t,|]", lines[len(lines) // 2] + lines[-1]))

    def _matches(self, role: str, header: list[str]) -> list[int]:
        chosen = self._chosen.get(role)
        if isinstance(chosen, int):
            return [chosen - 1] if chosen <= len(header) else []
        if chosen is not None:
            return [i for i, name in enumerate(header) if chosen and _fold(name) == _fold(chosen)]
        taken = {i for other in self._chosen for i in self._matches(other, header)}
        units, names = _UNITS.get(role, {}), self._roles[role]
        return [
            i
            for i, name in enumerate(header)
            if i not in taken
            and (_split(name, units)[0] in names or _fold(name) in names or _converts(name, role))
        ]

    def _assign(self, header: list[str]) -> dict[str, int]:
        at = {}
        for role in self._roles:
            found = self._matches(role, header)
            if len(found) > 1 and (role not in self._open_roles or role in self._chosen):
                raise self.which(role, found)
            if found:
                at[role] = found[0]
            elif chosen := self._chosen.get(role):
                text = f"there is no column {quoted(str(chosen))}. Correct columns.{role}."
                raise self.source.error(text, self._skip)
        return at

    def _unit(self, role: str, name: str) -> float:
        if units := _KEY_UNITS.get(role):
            return units.get(_split(name, units)[1], 1.0)
        units = _UNITS.get(role, {})
        unit = _split(name, units)[1]
        if (
            not units
            or not unit
            or (role in "xy" and unit in _DEGREES and self._options.coordinates)
        ):
            return 1.0
        if unit not in units:
            text = f"the unit in {quoted(name)} is not known. Use one of: {', '.join(units)}."
            raise self.source.error(text, self._skip)
        return units[unit]


def _reader(lines: Iterator[str] | list[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = map(str.strip, lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def _own_unit(role: str) -> str:
    """As a pattern, for a field such as ``30 m`` under ``height_m``."""
    unit = role.rpartition("_")[2] if "_" in role else ""
    return "(?:deg|°)" if unit == "deg" else unit


def _converts(name: str, role: str) -> bool:
    units = _KEY_UNITS.get(role, {})
    word, unit = _split(name, units) if units else ("", "")
    return unit in units and word == role.rpartition("_")[0]


def _tidy(text: str) -> str:
    plain = unicodedata.normalize("NFKC", text)
    return plain.replace("\u2212", "-").replace("\u2019", "'").strip()


def _marks(text: str) -> list[str]:
    """The decimal marks with which this is a number."""
    return [mark for mark, form in _GROUPED.items() if text and form.fullmatch(text)]


def _fold(name: str) -> str:
    return re.sub(r"[\W_]", "", _tidy(name).casefold())


def _split(name: str, units: Mapping[str, float]) -> tuple[str, str]:
    """A header's word and its unit, as in ``Time (ms)`` and ``x_km``."""
    name = _tidy(name[:100]).casefold()
    if found := re.fullmatch(r"(.*)[(\[](.*)[)\]]", name):
        return _fold(found[1]), found[2].strip()
    if (found := re.fullmatch(r"(.*)[_ /-](.*)", name)) and found[2] in units:
        return _fold(found[1]), found[2]
    return _fold(name), ""
