"""From format 1 to format 2, with the same rows and no question."""

from dataclasses import replace

from analysis.reading.events import read_event_table
from analysis.reading.format_1.encodings import with_former_encodings
from analysis.reading.format_1.places import with_former_places
from analysis.reading.format_1.times import former_times
from analysis.reading.tables.table import Table
from analysis.study.study_file import FORMAT, Spec


def open_events(spec: Spec) -> tuple[Spec, Table]:
    """The study in the present format, with its event file. No step changes a key that the study gives."""
    if spec.keys["format"] == FORMAT:
        return spec, read_event_table(spec)
    spec = with_former_encodings(replace(spec, keys=spec.keys | {"format": FORMAT}, from_format_1=True))
    table = read_event_table(spec)
    spec, notes = former_times(with_former_places(spec, table), table)
    return spec.change("prepare", as_is=True), replace(table, notes=(*table.notes, *notes))
