"""The Model tab without a browser. Each result arrives when the test says so."""

import asyncio
from itertools import permutations

import pytest

from analysis.compute.run import Run
from analysis.model import fit
from dashboard.features.model.tab import Model
from dashboard.page.jobs.job import Job
from dashboard.page.state import State
from dashboard.server.site import Site
from tests.model.towns import town


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_fit_is_summarised_once_in_whatever_order_the_results_arrive(order, monkeypatch):
    jobs, summarised = [], []
    summarise = fit.summarise_fit
    monkeypatch.setattr(Job, "start", lambda job, work, finish, fail: jobs.append((job, work, finish)))
    monkeypatch.setattr(Job, "later", lambda *_: None)
    monkeypatch.setattr(fit, "summarise_fit", lambda one: summarised.append(one) or summarise(one))

    async def visit():
        state = State(Site(cluster=None))
        state.open_upload(town())
        state.change(delta_km=1.0, tau_days=12.0, model_permutations=19)
        state.tab = "model"
        tab = Model(state)
        assert len(jobs) == 3
        for at in order:
            _, work, finish = jobs[at]
            finish(work(Run()))
        return tab

    tab = asyncio.run(visit())
    assert len(summarised) == 1
    assert "higher than with shuffled dates" in tab._answer.model.text
