"""A citation is a link with the text that its page gives it, and the bibliography is in the order of the surnames."""

from dataclasses import dataclass

import pybtex.plugin
import sphinxcontrib.bibtex.plugin
from pybtex.richtext import BaseText
from pybtex.style.formatting import plain
from pybtex.style.template import Node, join
from sphinxcontrib.bibtex.style.referencing import BaseReferenceStyle
from sphinxcontrib.bibtex.style.template import pre_text, reference


@dataclass
class OwnText(BaseReferenceStyle):
    """The role {cite:t}`{text}key` shows only the text, which sphinxcontrib-bibtex calls its pre-text."""

    def role_names(self) -> list[str]:
        return ["t"]

    def outer(self, role_name: str, children: list[BaseText]) -> Node:
        return join[children]

    def inner(self, role_name: str) -> Node:
        return reference[pre_text]


class SurnameFirst(plain.Style):
    """Each entry begins with the name by which it is cited. book.css hides its number."""

    default_name_style = "lastfirst"


def register() -> None:
    """Give the two styles the names by which _config.yml asks for them."""
    sphinxcontrib.bibtex.plugin.register_plugin("sphinxcontrib.bibtex.style.referencing", "own_text", OwnText)
    pybtex.plugin.register_plugin("pybtex.style.formatting", "surname_first", SurnameFirst)
