"""Designs as users write them, and as arrays of levels."""

from collections.abc import Iterable, Mapping

from mpec_ndp.core import values
from mpec_ndp.core.arrays import Ints
from mpec_ndp.core.errors import InputError, listed, quoted
from mpec_ndp.core.network import Network

DesignLike = str | Mapping[str, int] | Mapping[int, int] | Iterable[str | int]


def levels_of(network: Network, design: DesignLike | None) -> Ints:
    """Read "1,9,16=2", {"16": 2} or [1, 9]."""
    position = {project: k for k, project in enumerate(network.project_ids)}
    levels = network.no_projects()
    named = set()
    for given, level in _entries(design, position):
        project = values.identifier(given)
        if project not in position:
            known = f"The projects are {listed(list(position))}" if position else "There are none"
            raise InputError(
                f"the design names {quoted(project)}, which is not a project. {known}. "
                "Write a design as 1,9,16=2."
            )
        if project in named:
            raise InputError(f"the design names {quoted(project)} twice. Write a level as id=2.")
        named.add(project)
        top = int(network.max_level[position[project]])
        levels[position[project]] = values.whole(f"the level of {quoted(project)}", level, 0, top)
    return levels


def design_of(network: Network, levels: Ints) -> dict[str, int]:
    return {k: int(level) for k, level in zip(network.project_ids, levels, strict=True) if level}


def design_text(design: Mapping[str, int] | None) -> str:
    """The form that `--design` reads."""
    if design is None:
        return "-"
    return ",".join(k if level == 1 else f"{k}={level}" for k, level in design.items()) or "none"


def _entries(design: DesignLike | None, known: Mapping[str, int]) -> list[tuple[object, object]]:
    if design is None:
        return []
    if isinstance(design, Mapping):
        return list(design.items())
    if not isinstance(design, Iterable):
        return [(design, 1)]
    if not isinstance(design, str):
        return [(project, 1) for project in design]
    if design.strip() in known:
        return [(design, 1)]
    if design.strip().lower() == "none":
        return []
    entries: list[tuple[object, object]] = []
    for word in filter(None, (word.strip() for word in design.split(","))):
        project, equals, level = word.rpartition("=")
        if word in known or not equals:
            entries.append((word, 1))
        else:
            entries.append((project, int(level) if level.strip().isdecimal() else level))
    return entries
