"""How format 1 read places."""

from analysis.reading.tables.table import Table
from analysis.study.study_file import Spec


def with_former_places(spec: Spec, table: Table) -> Spec:
    return spec
