"""The records of an XML file, one at a time, so that a bad one is refused as it streams past."""

from collections.abc import Callable
from functools import partial
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from ratecube.errors import InputError, without_credentials
from ratecube.limits import Limit
from ratecube.market.readers.formats.files import read_bytes

_STEP_BYTES = 1 << 16


class Element:
    """It knows whether it was read, so that what is left over can be refused."""

    __slots__ = ("attributes", "children", "is_read", "line", "tag", "text")

    def __init__(self, tag: str, attributes: dict[str, str], line: int) -> None:
        self.tag, self.attributes, self.line = tag, attributes, line
        self.children: list[Element] = []
        self.text = ""
        self.is_read = False

    @property
    def is_empty(self) -> bool:
        return not self.text and all(child.is_empty for child in self.children)

    def all(self, tag: str) -> list["Element"]:
        """Take the children of this name, and return those that hold something."""
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.is_read = True
        return [child for child in found if child.text or child.children]


Take = Callable[[Element], None]


class _Builder(ContentHandler):
    def __init__(self, name: str, outer_tags: tuple[str, str], take: Take) -> None:
        super().__init__()
        self._name, self._outer_tags, self._take = name, outer_tags, take
        self._parser = DefusedExpatParser(forbid_dtd=True)
        self._parser.setContentHandler(self)
        self._open: list[Element] = []
        self._finished: list[Element] = []
        self._unfinished_bytes: int | None = None

    @property
    def _place(self) -> str:
        return f"{self._name}, line {self._parser.getLineNumber()}"

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        element, depth = (
            Element(name, dict(attrs.items()), self._parser.getLineNumber()),
            len(self._open),
        )
        if depth >= Limit.XML_DEPTH.most:
            raise Limit.XML_DEPTH.refusal(self._place)
        if depth > 1:
            self._open[-1].children.append(element)
        elif name != self._outer_tags[depth]:
            raise self._refusal(
                f"<{name[:60]}> stands where <{self._outer_tags[depth]}> should. "
                "Check the path, or remove the element."
            )
        self._open.append(element)

    def characters(self, content: str) -> None:
        element = self._open[-1]
        if (element.text or not content.isspace()) and len(self._open) > 1:
            element.text += content

    def endElement(self, name: str) -> None:  # noqa: N802
        element = self._open.pop()
        element.text = element.text.strip()
        if len(self._open) == 1:
            self._finished.append(element)

    def feed(self, piece: bytes) -> None:
        if self._unfinished_bytes is None:
            piece, self._unfinished_bytes = piece.lstrip(), 0
        for start in range(0, len(piece), _STEP_BYTES):
            self._unfinished_bytes += len(step := piece[start : start + _STEP_BYTES])
            self._parse(partial(self._parser.feed, step))
            Limit.XML_RECORD_BYTES.enforce(self._unfinished_bytes, self._place)

    def close(self) -> None:
        self._parse(self._parser.close)

    def _parse(self, step: Callable[[], None]) -> None:
        try:
            step()
        except DefusedXmlException:
            raise self._refusal("a DOCTYPE and its entities are not read. Remove it.") from None
        except InputError:
            raise
        except SAXParseException as error:
            raise InputError(
                f"{self._name}, line {error.getLineNumber()}: not valid XML: {error.getMessage()}. "
                "Correct that line, or save the file again as UTF-8."
            ) from None
        except (LookupError, ValueError):
            raise self._refusal("this encoding is not read. Save the file as UTF-8.") from None
        for record in self._finished:
            self._unfinished_bytes = 0
            self._take(record)
        self._finished.clear()


def read_records(location: str, root: str, record: str, take: Take) -> None:
    """Hand ``take`` each ``record`` element under ``root``, which may hold nothing else."""
    builder = _Builder(without_credentials(location), (root, record), take)
    read_bytes(location, Limit.INPUT_FILE_BYTES, builder.feed)
    builder.close()
