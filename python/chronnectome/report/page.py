"""The parts that every report is made of, and the page that holds them."""

from base64 import b64encode
from dataclasses import dataclass, field

import jinja2
import pandas as pd

from .. import __version__


@dataclass(frozen=True)
class Picture:
    png: bytes
    caption: str

    @property
    def source(self) -> str:
        return "data:image/png;base64," + b64encode(self.png).decode()


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    caption: str


@dataclass(frozen=True)
class Section:
    """Paragraphs, bullet lists, pictures, tables, and further sections, which start folded."""

    title: str
    parts: list["str | list[str] | Picture | Table | Section"] = field(default_factory=list)


def render(title: str, sections: list[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda part: type(part).__name__
    template = environment.get_template("page.html")
    return template.render(title=title, sections=sections, version=__version__)
