"""What the plots and the list of chains show, and which chain a click means."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from analysis.arrays import Floats, Ints
from analysis.chains.chains import ChainsResult, find_chains
from analysis.chains.links import Links, sample_links
from analysis.chains.members import ALONE, ChainList
from analysis.compute.run import Run
from analysis.describe.own_rows import OwnRows
from analysis.describe.positions import map_positions
from analysis.results import bundle
from analysis.study.moments import as_known
from analysis.study.reads import reads
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.summary import Summary
from analysis.verdict.answer import Answer

MAX_SPANS = 2000


@dataclass(frozen=True, eq=False)
class ChainPicture:
    members: ChainList
    table: pd.DataFrame
    """`members.to_frame()`."""
    xy: Floats
    """Each event's map coordinates."""
    links: Links
    unusual_from: int | None
    answer: Answer | None

    @classmethod
    def of(cls, result: ChainsResult, run: Run, links: Links | None = None) -> "ChainPicture":
        """`links` spare the search for the pairs, if the caller has them."""
        members = result.require_members()
        links = links or sample_links(result.study, result.settings, run, int(result.observed.pairs))
        return cls(
            members,
            members.to_frame(),
            map_positions(result.study),
            links,
            result.unusual_from,
            result.answer,
        )

    @property
    def spans(self) -> Ints:
        """The chains on the timeline, from 0: the largest, and an even sample of the size at which room runs out."""
        size = self.members.size
        if len(size) <= MAX_SPANS:
            return np.arange(len(size))
        larger = np.count_nonzero(size > size[MAX_SPANS])
        as_large = np.count_nonzero(size >= size[MAX_SPANS])
        sample = np.linspace(larger, as_large - 1, MAX_SPANS - larger).round().astype(int)
        return np.append(np.arange(larger), sample)

    def events_of(self, chain: int) -> Ints:
        """In order of time. ALONE gives none."""
        return np.flatnonzero((self.members.chain == chain) & (chain != ALONE))

    def outline_of(self, chain: int) -> Floats:
        """The corners of its convex hull, on the map."""
        xy = self.xy[self.events_of(chain)]
        return shapely.get_coordinates(shapely.linestrings(xy).convex_hull) if len(xy) else xy

    def nearest_on_map(self, x: float, y: float, reach: float) -> int:
        """The chain of the nearest event. ALONE if that is in none, or lies beyond the reach."""
        distances = np.hypot(*(self.xy - [x, y]).T)
        # Of several events at one place, one in a chain is drawn on top.
        nearest = (distances == distances.min()) & (distances <= reach)
        chains = self.members.chain[nearest & (self.members.chain != ALONE)]
        return int(chains.min()) if len(chains) else ALONE

    def nearest_in_time(self, t: float, size: float, days_per_doubling: float) -> int:
        """On the timeline, a doubling of the size is as long as `days_per_doubling`."""
        members = self.members
        if not len(members):
            return ALONE
        days = np.maximum(np.maximum(members.first_t - t, t - members.last_t), 0)
        doublings = np.log2(members.size / max(size, 1))
        spans = self.spans
        return int(spans[np.hypot(days, doublings * days_per_doubling)[spans].argmin()]) + 1

    def listed(self, column: str, *, descending: bool, most: int, chosen: int) -> pd.DataFrame:
        """The first rows in this order, and the chosen chain even if it comes later."""
        by = {"first": self.members.first_t, "last": self.members.last_t}.get(column)
        values = self.table[column].to_numpy() if by is None else by
        order = np.argsort(-values if descending else values, kind="stable")
        return self.table.iloc[order[(np.arange(len(order)) < most) | (order == chosen - 1)]]

    def rows_of(self, chain: int, own: OwnRows, most: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Its first events: their `role`, `probability`, `time` and `data_row`, and their own columns."""
        study = self.members.study
        events = self.events_of(chain)[:most]
        ours = {
            "role": self.members.role_names[events],
            "probability": self.members.probability[events],
            "time": as_known(study, study.t[events]),
            "data_row": study.row[events] + 1,
        }
        return pd.DataFrame(ours), own.table.iloc[events].reset_index(drop=True)


@bundle
class PicturedChains(NamedTuple):
    result: ChainsResult
    picture: ChainPicture | None
    """None in aggregate-only mode."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.result.warnings

    def summarise(self) -> Summary:
        return self.result.summarise()


@reads(find_chains)
def pictured_chains(study: Study, settings: Settings, run: Run) -> PicturedChains:
    result = find_chains(study, settings, run)
    return PicturedChains(result, None if result.members is None else ChainPicture.of(result, run))


@reads()
def own_rows(study: Study, settings: Settings, run: Run) -> OwnRows:
    return OwnRows.of(study)
