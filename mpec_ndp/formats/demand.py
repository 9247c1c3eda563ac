"""Demand from any format, as one long table."""

from pathlib import Path

from mpec_ndp.core import limits, validation
from mpec_ndp.core.errors import InputError
from mpec_ndp.core.table import Table
from mpec_ndp.formats.grids import HEADER_WITHIN, header_matches, read_grid
from mpec_ndp.formats.matrix import matrix_table
from mpec_ndp.formats.omx import read_omx
from mpec_ndp.formats.source import Source
from mpec_ndp.formats.tables import table_of
from mpec_ndp.formats.text import read_bytes, require_readable
from mpec_ndp.formats.tntp_text import kind_of
from mpec_ndp.formats.tntp_trips import read_trips

_ALIASES = {
    **dict.fromkeys(["o_zone_id", "orig_taz", "from_node", "from"], "origin"),
    **dict.fromkeys(["d_zone_id", "dest_taz", "to_node", "to"], "destination"),
    **dict.fromkeys(["volume", "trips", "flow", "total"], "demand"),
}


def read_demand(
    path: Path, source: Source, matrix: str | None, lookup: str | None, notes: list[str]
) -> Table:
    require_readable(path)
    if read_bytes(path, 4) == b"\x89HDF" or path.suffix.lower() == ".omx":
        return read_omx(path, source, matrix, lookup, notes)
    if matrix is not None or lookup is not None:
        raise InputError(f"{path} is not an OMX file, so leave out --matrix and --lookup.")
    kind = kind_of(path)
    if kind == "trips":
        return read_trips(path, notes)
    if kind in ("net", "flow") and path.suffix.lower() in (".tntp", ".txt"):
        raise InputError(
            f"{path} is a TNTP {kind} file, not demand. Are the files swapped? "
            "Give the net file as the problem and the trips file as --demand."
        )
    headers = (*validation.DEMAND_COLUMNS, *_ALIASES)
    grid = read_grid(path, headers, notes, limits.OD_PAIRS)
    for _, cells in grid.rows[:HEADER_WITHIN]:
        # A matrix may have "origin" in its corner and "total" at the end of its first row.
        if header_matches(cells, set(headers) - {"total"}) >= 2:
            return table_of(grid, headers, notes).renamed(_ALIASES)
    return matrix_table(grid, source, notes)
