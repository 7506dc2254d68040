"""Aggregate-only mode hides small counts in a plot's data, and not only in its picture."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import ColumnDataSource

from analysis import ClosePairsError, Settings, local_knox
from analysis.compute.run import Run
from analysis.describe.timeline import count_over_time
from analysis.model.checks.residuals import fit_residuals
from analysis.privacy.mode import with_privacy
from analysis.privacy.subgroups import narrow, offered_subgroups
from dashboard.charts import maps, residuals, timeline
from tests.samples import bundled


def column(chart, name):
    sources = hv.render(chart.plot).select(ColumnDataSource)
    return np.concatenate([source.data[name] for source in sources if name in source.data])


@pytest.mark.parametrize("name", ["imd", "burkitt"])
@pytest.mark.parametrize("private", [True, False])
def test_counts_under_the_threshold_are_not_sent(name, private):
    study = with_privacy(bundled(name), private, 7 if private else None)
    by_area = [
        float(text)
        for text in column(maps.still_map(study).show_pairs(None), "events")
        if text != "under 7 events"
    ]
    pixels = residuals.SpacePlot().show(fit_residuals(study, Settings(), Run()))
    over_time = count_over_time(study, study)
    times = timeline.TimePlot(over_time)
    times.show(over_time)
    by_time = column(times.show_paired(None), "events")
    observed = column(pixels, "observed")
    assert (np.nanmin(observed) >= 7, np.min(by_time) >= 7) == (private, private)
    assert (min(by_area) >= 7) == (private or name == "burkitt")  # which has one region
    assert np.isnan(column(pixels, "color")[np.isnan(observed)]).all()


def test_small_subgroups_and_local_statistics_are_off(cluster):
    study = with_privacy(bundled("imd"), True, None)
    assert narrow(study, ["type=B", "sex=male"]).n > 100
    assert min(count for values in offered_subgroups(study).values() for count in values.values()) >= 20
    messages = set()
    for where in (["district=05554"], ["district=none"], ["agegrp=0-2,3-18,19+"], ["day<3"]):
        with pytest.raises(ClosePairsError) as refusal:
            narrow(study, where)
        messages.add(str(refusal.value))
    assert len(messages) == 1
    with pytest.raises(ClosePairsError, match="off in aggregate-only mode"):
        local_knox(study, cluster=cluster)
