"""The flags that say how to read a file, such as `--columns` and `--crs`."""

from __future__ import annotations

import re
import shlex
from dataclasses import dataclass, replace

from ...algorithms.errors import InputError
from ...node.wording import quote, suggest
from .tables.headings import heading

AS_EDGES = "give it as --edges, to `inspect`, `backbone` or `run`"
"""The advice for a graph that was given where positions are needed."""

LINK_ROLES = "src", "dst", "pdr"
_POINT_ROLES = "id", "x", "y", "lon", "lat", "rs", "cost", "battery", "required", "site", "part"
_ROLES = _POINT_ROLES + LINK_ROLES
_FILES = "sensors:", "region:", "obstacles:", "targets:", "links:"
_UNITS = {
    **dict.fromkeys(("metres", "metre", "meters", "meter", "m"), "metres"),
    **dict.fromkeys(("degrees", "degree", "deg"), "degrees"),
}


@dataclass(frozen=True)
class ReadOptions:
    """The flags for reading files, as typed.

    Attributes:
        columns: Which column holds what, by name or by number from 1: `id=mac,x=3,y=4`, or
            just `X,Y` or `ID,X,Y`. Those after a prefix, as in `region:x=3,y=4`, are for that file.
        where: Conditions that a row must meet, such as `site=lille` or `pdr>=0.9`.
        crs: A coordinate reference system that pyproj knows, such as `EPSG:32616`.
        units: `metres` or `degrees`.
        encoding: The code page of a text file that is not Unicode, such as `cp1251`.
        layer: The layers of a GIS file, the sheet of a workbook, or the section of an ini file.
        channel: The radio channel whose rows are read from a table of links.

    A value of `where` or `layer` applies to the command's main file, unless it begins with
    `region:`, `obstacles:`, `targets:` or `links:`.
    """

    columns: str | None = None
    where: tuple[str, ...] = ()
    crs: str | None = None
    units: str | None = None
    encoding: str | None = None
    layer: tuple[str, ...] = ()
    channel: int | None = None

    def __post_init__(self) -> None:
        for name in "where", "layer":
            given = getattr(self, name)
            object.__setattr__(
                self, name, (given,) if isinstance(given, str) else tuple(given or ())
            )
        if self.units is not None:
            if self.units.lower() not in _UNITS:
                raise InputError(f"--units is metres or degrees, not {self.units!r}")
            object.__setattr__(self, "units", _UNITS[self.units.lower()])

    def for_file(self, role: str, *, main: bool) -> ReadOptions:
        """The options for one of a command's files, such as the `region`."""

        def own(values: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(
                value.removeprefix(f"{role}:")
                for value in values
                if value.startswith(f"{role}:") or (main and not value.startswith(_FILES))
            )

        roles = LINK_ROLES if role == "links" else _POINT_ROLES
        given = self._columns_by_file
        unprefixed = given[""] if main or role in ("links", "targets") else ""
        named = _column_of_each_role(unprefixed) | _column_of_each_role(given.get(role, ""))
        columns = ",".join(f"{each}={name}" for each, name in named.items() if each in roles)
        return replace(self, columns=columns or None, where=own(self.where), layer=own(self.layer))

    @property
    def notes_without_links(self) -> tuple[str, ...]:
        """What to tell the user of these options when no links are read from a file."""
        return () if self.channel is None else ("--channel applies only to a file of links",)

    @property
    def named_columns(self) -> dict[str, str]:
        """The column given for each role. An empty name says that no column has the role."""
        return _column_of_each_role(self._columns_by_file[""])

    @property
    def _columns_by_file(self) -> dict[str, str]:
        """`id=a,region:x=b,y=c` as `{"": "id=a", "region": "x=b,y=c"}`."""
        first, *rest = re.split(r"(?:^|,)\s*(region|obstacles|targets|links):", self.columns or "")
        texts = {"": first}
        for file, text in zip(rest[::2], rest[1::2], strict=True):
            texts[file] = f"{texts.get(file, '')},{text}"
        return texts


def _column_of_each_role(text: str) -> dict[str, str]:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if not any("=" in part for part in parts) and len(parts) in (0, 2, 3):
        return dict(zip(("id", "x", "y")[3 - len(parts) :], parts, strict=True))
    named = {}
    for part in parts:
        role, equals, column = (piece.strip() for piece in part.partition("="))
        if not equals:
            raise InputError(f"--columns takes id=NAME,x=NAME,y=NAME, not {quote(part)}")
        role = role.lower() if role.lower() in _ROLES else heading(role).role or role
        if role not in _ROLES:
            raise InputError(f"--columns: unknown role {quote(role)}; {suggest(role, _ROLES)}")
        named[role] = column
    return named


NO_OPTIONS = ReadOptions()


def flag(name: str, value: str) -> str:
    """A flag with a value from a file, quoted so that it can be pasted into a shell."""
    return f"{name} {shlex.quote(value if value.isprintable() else repr(value)[1:-1])}"
