"""HTML as a tree, in which text cannot become markup."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element

_LONGEST_TEXT = 1000
Content = str | Element


def element(name: str, /, *content: Content, **attributes: str) -> Element:
    """``name`` is a tag and its classes, as in ``div.card.wide``. An attribute's _ stands for -."""
    tag, *classes = name.split(".")
    node = Element(tag, {key.replace("_", "-"): value for key, value in attributes.items()})
    if classes:
        node.set("class", " ".join(classes))
    for part in content:
        if isinstance(part, Element):
            node.append(part)
            continue
        text = part if len(part) <= _LONGEST_TEXT else f"{part[:_LONGEST_TEXT]}…"
        if len(node):
            node[-1].tail = (node[-1].tail or "") + text
        else:
            node.text = (node.text or "") + text
    return node


def table(
    kind: str, title: str, header: Iterable[str], rows: Iterable[Iterable[Content]]
) -> Element:
    head = element("thead", element("tr", *(element("th", text) for text in header)))
    body = element("tbody", *(element("tr", *(element("td", c) for c in row)) for row in rows))
    return element("div.card.full", element("h3", title), element(f"table.{kind}", head, body))
