"""Reshape a table whose times run across its columns into one with a row for each time."""

from dataclasses import replace

import numpy as np

from hayari.data.cells import is_missing, is_total, is_value, key
from hayari.data.dates import is_time, read_year
from hayari.data.grid import SAMPLE_ROWS, Cells, require_size
from hayari.data.headings import time_in, under_years
from hayari.data.layout import Layout
from hayari.data.options import SeriesOptions, listed
from hayari.data.times import role


def lengthened(layout: Layout, options: SeriesOptions) -> Layout:
    """The layout as it is, unless its times are headings and no column holds them."""
    if options.count or len(layout.headings) < 3:
        return layout
    given = layout
    if not any(layout.headings) and len(layout.cells) > 1 and _opens_with_names(layout.cells):
        headings = [(cell,) if cell else () for cell in layout.cells[0]]
        layout = replace(layout, headings=headings, cells=layout.cells[1:], rows=layout.rows[1:])
    layout = under_years(layout)
    read = [time_in(parts) for parts in layout.headings]
    kinds = [found[0] for found in read if found]
    kind = max(dict.fromkeys(kinds), key=kinds.count, default="")
    across = {at: found[1:] for at, found in enumerate(read) if found and found[0] == kind}
    times = list(dict.fromkeys(time for time, _ in across.values()))
    if len(times) < 2 + (kind == "time") or len(set(across.values())) < len(across):
        return given
    if kind == "time" and np.mean(np.diff(list(map(int, times))) == 1) < 0.7:
        return given
    names = [" ".join(parts) for parts in layout.headings]
    labels = [at for at in range(len(names)) if at not in across]
    labels = [at for at in labels if not any(map(is_total, layout.headings[at]))]
    down = {at: _times_down(layout, at) for at in labels}
    wanted = _wanted(options)
    is_by_year = "year" in down.values() and kind in ("week", "month", "time")
    if set(down.values()) - {None, "year" if is_by_year else None}:
        return given
    chosen = {key(name) for name in [*wanted, *([] if is_by_year else listed(options.time))]}
    if chosen & {key(names[at]) for at in across}:
        return given

    corner = labels[0] if labels and role(names[labels[0]]) and not down[labels[0]] else None
    name = "time" if kind == "year and period" else kind
    if kind == "time" and is_by_year:
        name = "month" if max(map(int, times)) <= 12 and len(times) == 12 else "week"
        name = options.time_as if options.time_as in ("week", "month") else name
    elif corner is not None:
        name = names[corner]
    elif len(own := listed(options.time)) == 1 and key(own[0]) not in map(key, names):
        name = own[0]
    measures = list(dict.fromkeys(measure for _, measure in across.values()))
    if len(measures) == 1 and role(measures[0]):  # As in "week ending 2024-01-07".
        name, measures = measures[0], [""]
    notes = [*layout.notes, "the times run across the columns"]
    if measures == [""] and not (is_by_year or options.where or options.repeats == "sum"):
        for at in labels:
            cells = list(map(key, layout.cells[:, at]))
            is_named = wanted and all(cells.count(key(name)) == 1 for name in wanted)
            is_only = len(labels) == 1 and all(cells) and len(set(cells)) == len(cells)
            if is_named or (is_only and (len(cells) > 1 or not wanted)):
                return replace(_transposed(layout, at, across, name), notes=notes)
    if measures == [""]:
        taken = {key(cell) for at in labels for cell in (names[at], *layout.cells[:, at])}
        is_free = len(wanted) == 1 and key(wanted[0]) not in taken
        across = {at: (time, wanted[0] if is_free else "value") for at, (time, _) in across.items()}
    if corner is not None and key(names[corner]) == key(name):
        layout = replace(
            layout, headings=[() if at == corner else h for at, h in enumerate(layout.headings)]
        )
    for at in (at for at in labels if down[at] and role(names[at]) != "year"):
        headings = [("year",) if i == at else parts for i, parts in enumerate(layout.headings)]
        layout = replace(layout, headings=headings)
    return replace(_melted(layout, labels, across, name), notes=notes)


def _melted(
    layout: Layout, labels: list[int], across: dict[int, tuple[str, str]], name: str
) -> Layout:
    """The columns `labels`, the time, and a column for each measure. `across` has the last two."""
    times = {time: at for at, time in enumerate(dict.fromkeys(t for t, _ in across.values()))}
    measures = {what: at for at, what in enumerate(dict.fromkeys(m for _, m in across.values()))}
    shape = (len(layout.cells), len(times), len(labels) + 1 + len(measures))
    require_size(shape[0] * shape[1], int(np.prod(shape)))
    cells = np.full(shape, "", dtype=object)
    cells[:, :, : len(labels)] = layout.cells[:, None, labels]
    cells[:, :, len(labels)] = np.array(list(times), dtype=object)
    for column, (time, measure) in across.items():
        cells[:, times[time], len(labels) + 1 + measures[measure]] = layout.cells[:, column]
    cells = cells.reshape(-1, shape[2])
    rows = np.repeat(layout.rows[:, 0], len(times))
    # A heading also stands over the years that have no such week, or have not reached it.
    filled = (cells[:, len(labels) + 1 :] != "").any(axis=1)
    if not any(role(" ".join(layout.headings[at])) == "year" for at in labels) or not filled.any():
        filled[:] = True
    return replace(
        layout,
        headings=[*(layout.headings[at] for at in labels), (name,), *((m,) for m in measures)],
        cells=cells[filled],
        rows=np.broadcast_to(rows[filled, None], (int(filled.sum()), shape[2])),
        labels=len(labels) + 1,
    )


def _opens_with_names(cells: Cells) -> bool:
    """Whether a first row that holds numbers or times may be a header all the same."""
    return not is_value(cells[0, 0]) or (is_time(cells[0, 0]) and not is_time(cells[1, 0]))


def _transposed(layout: Layout, by: int, across: dict[int, tuple[str, str]], name: str) -> Layout:
    """Each row becomes a column, named by its cell in the column `by`."""
    named = np.flatnonzero(layout.cells[:, by] != "")
    require_size(len(across), len(across) * len(named), len(named))
    times = np.array([time for time, _ in across.values()], dtype=object)
    cells = np.column_stack([times, layout.cells[named][:, list(across)].T])
    rows = np.append(max(1, layout.rows[0, 0] - 1), layout.rows[named, 0])
    headings = [(name,), *((cell,) for cell in layout.cells[named, by])]
    return replace(
        layout, headings=headings, cells=cells, rows=np.broadcast_to(rows, cells.shape), labels=1
    )


def _times_down(layout: Layout, column: int) -> str | None:
    """ "year" if a column holds years or seasons, and "time" if it holds any other times."""
    sample = [cell for cell in layout.cells[:SAMPLE_ROWS, column] if not is_missing(cell)]
    named = role(" ".join(layout.headings[column]))
    is_bare = named == "year" or not (named or layout.headings[column])
    years = [year for year in map(read_year, sample) if year and (is_bare or year.is_season)]
    if 2 * len(years) > len(sample):
        return "year"
    is_times = 2 * sum(map(is_value if named else is_time, sample)) > len(sample)
    return "time" if is_times else None


def _wanted(options: SeriesOptions) -> list[str]:
    values = options.values
    if isinstance(values, str) or not hasattr(values, "values"):
        return listed(values)
    return [name for parts in values.values() for name in listed(parts)]
