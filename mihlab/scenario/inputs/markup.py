"""XML as a stream of events. Entities are refused, so none is ever expanded or fetched."""

from typing import Any
from xml.parsers import expat

from mihlab.scenario.inputs.source import Source
from mihlab.scenario.inputs.values import BadValue

MAX_DEPTH = 32
MAX_TAG_MB = 1


class Markup:
    """A reader overrides ``start``, and what else it needs. Names come without their prefix."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.open: list[str] = []
        """The elements around the current one."""
        self._parser = expat.ParserCreate()
        self._blank_lines = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, name: str) -> None:
        """An element closes."""

    def text(self, text: str) -> None:
        """A piece of an element's text."""

    def comment(self, text: str) -> None:
        """A comment's text."""

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def parse(self) -> None:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.CommentHandler = self.text, self.comment
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            self._feed()
        except BadValue as error:
            raise self.source.error(str(error), self.line) from None
        except expat.ExpatError as error:
            text = f"not valid XML: {expat.ErrorString(error.code)}."
            mend = "Correct it, or export it again if it was cut short."
            raise self.source.error(f"{text} {mend}", error.lineno + self._blank_lines) from None

    def _feed(self) -> None:
        stalled = 0
        for number, chunk in enumerate(self.source.chunks()):
            if number == 0:  # XML allows nothing before its declaration, but editors add it
                self._blank_lines = chunk.count("\n") - chunk.lstrip().count("\n")
                chunk = chunk.lstrip()
            before = self._parser.CurrentByteIndex
            self._parser.Parse(chunk, False)
            stalled = stalled + len(chunk) if self._parser.CurrentByteIndex == before else 0
            if stalled > MAX_TAG_MB * 2**20:
                raise BadValue(f"a tag or comment is over {MAX_TAG_MB} MB long. Check the file.")
        self._parser.Parse("", True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self.open) >= MAX_DEPTH:
            raise BadValue(f"elements are nested over {MAX_DEPTH} deep. Check the file.")
        name = name.rpartition(":")[2]
        self.start(name, attributes)
        self.open.append(name)

    def _end(self, _: str) -> None:
        self.end(self.open.pop())

    def _doctype(self, *declaration: Any) -> None:
        if any(declaration[1:]):
            raise BadValue("a DOCTYPE can define entities, which are never expanded. Remove it.")
