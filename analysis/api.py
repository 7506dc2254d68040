"""Every public function. The command line and the page call the same computations."""

import os
from dataclasses import replace
from numbers import Real
from pathlib import Path

from analysis.arguments import checked_call, wrong_type
from analysis.chains import chains
from analysis.chains.standing_out import find_standing_out
from analysis.compute.cluster import Client, Cluster, workers_for
from analysis.compute.run import Run
from analysis.computing import Function, Value, compute
from analysis.files.writing import require_vacant
from analysis.groups import compare
from analysis.methods import cross_checks
from analysis.methods import local_knox as local
from analysis.methods.suite import TestResults, run_suite
from analysis.model import fit
from analysis.model.simulation import simulate
from analysis.power import power
from analysis.power.result import PowerResult
from analysis.ranges import bands
from analysis.ranges import sweep as ranges
from analysis.ranges.sweep_result import SweepResult
from analysis.reading.save import write_simulation
from analysis.study.reads import NO_GRID, RANGES
from analysis.study.settings import Settings
from analysis.study.study import Study
from analysis.verdict.answer import Answer, find_answer

_DEFAULTS = Settings()


def _settings_for(study: Study, settings: Settings, *, takes_grid: bool = False) -> Settings:
    """With none given, those that the study was saved with. A saved grid is for the sweep and the bands, and not K."""
    if not isinstance(study, Study):
        raise wrong_type("study", study, "a Study", "load_study makes one of a file, a name or a data frame.")
    if not isinstance(settings, Settings):
        raise wrong_type("settings", settings, "Settings", "Write, for example, Settings(delta_km=0.25).")
    saved = Settings.saved_in(study)
    if settings is _DEFAULTS:
        return saved if takes_grid else saved.but(**NO_GRID)
    left_open = (name for name in (*RANGES, "endemic") if getattr(settings, name) is None)
    return settings.but(**{name: getattr(saved, name) for name in left_open})


def _compute_on(
    cluster: Cluster | Client | None,
    computation: Function[Value],
    study: Study,
    settings: Settings,
    *,
    takes_grid: bool = False,
    is_blind: bool = False,
) -> Value:
    settings = _settings_for(study, settings, takes_grid=takes_grid)
    with workers_for(cluster) as workers:
        return compute(computation, study, settings, Run(workers), is_blind=is_blind)


@checked_call
def answer(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> Answer:
    """Say whether there is an excess of close pairs, how much, how far and how long, and whether to believe it.

    One p allows for Knox and K together (Westfall and Young 1993). If p ≤ 0.05, the question is asked again under
    stricter nulls, which take away doubled records, drift, seasons and rhythms. The share is the part of the events
    that follow an earlier one within δ and τ, beyond what the surrounding weeks at the same place explain. The reach
    and the lag hold nine tenths of those. The ratio is that of observed to expected close pairs.

    Parameters
    ----------
    study : Study
        If it names subjects, only the pairs of different subjects count, unless `different_subjects=False`.
    settings : Settings, optional
        `delta_km`, `tau_days`, `where`, `within`, `min_lag_days` and `different_places`. A range that neither the
        settings nor the study give is searched, and p allows for that. The other functions then work at the ranges
        that this one gives, but for `run_tests` and the grids.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    Answer
        `finding` is "holds", "fragile", "none" or "too_few", and `summary` says it in sentences. It also has
        `share`, `share_interval`, `reach_km` and `lag_days`, each None where it cannot be told, and
        `p_value`, `searched`, `delta_km`, `tau_days`, `observed`, `expected`, `ratio` and `ratio_interval`.
        Each of its `checks` has the last five, `p_value`, and `holds`, which is None with a `reason` where the
        check cannot be made.

    Examples
    --------
    >>> import closepairs
    >>> found = closepairs.answer(closepairs.load_study("burkitt"))
    >>> found.finding, found.observed, round(found.ratio, 2), found.checks["other_times"].holds
    ('holds', 138, 1.56, True)
    >>> found = closepairs.answer(closepairs.load_study("cumbria"))
    >>> round(found.share, 1), found.reach_km, found.lag_days
    (0.2, 6.9, 10.0)
    """
    return _compute_on(cluster, find_answer, study, settings)


@checked_call
def compare_groups(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> compare.Comparison:
    """Give the answer for each group of events, and say whether the groups differ.

    All groups have the same δ and τ, and p is adjusted over them (Holm 1979). An excess in one group and none in
    another is no difference between them. That takes a contrast: the difference between their shares of events
    that follow an earlier one. Groups differ if it is beyond chance, and the higher one's own excess holds.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `by` names the column, and `cuts` makes bands of its numbers. The rest are as for `answer` and `run_tests`.
        Ranges that nobody gave are those of the whole study's answer.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    Comparison
        `summary` says it in sentences. Each of `groups` has `n`, the attributes of an answer, `tests` and
        `p_adjusted`. Each of `contrasts` sets a group against the largest, with `groups`, `share_difference`,
        `share_difference_interval`, `share_p_adjusted` and `differs`, and the same for the `ratio` of their ratios.
        `to_frame()` has a row for each group.

    Examples
    --------
    >>> import closepairs
    >>> found = closepairs.compare_groups(closepairs.load_study("imd"), closepairs.Settings(by="type"))
    >>> contrast = found.contrasts[0]
    >>> round(found.groups["C"].ratio, 2), contrast.groups, round(contrast.ratio, 2), contrast.differs
    (1.44, ('C', 'B'), 1.28, False)
    """
    return _compute_on(cluster, compare.compare_groups, study, settings)


@checked_call
def run_tests(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> TestResults:
    """Test whether events that are close in time are also close in space.

    With dᵢⱼ the distance between two events and uᵢⱼ their lag, the statistics are:

    - knox: the number of pairs with dᵢⱼ ≤ δ and uᵢⱼ ≤ τ.
    - mantel: Pearson's correlation of dᵢⱼ and uᵢⱼ over all pairs.
    - k: Σ (K − Ks·Kt) over a grid up to δ and τ, where K is the edge-corrected space-time K-function.
    - model: the reproduction number T_R of `fit_model`, which clustered addresses raise too.
    - jacquez: the ordered pairs (i, j) with j among the k nearest to i in both space and time.

    Each is compared with its values when the times are permuted B times among the places:
    p = (1 + number of permuted values ≥ observed) / (B + 1), which is one-sided.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `delta_km`, `tau_days`, `where`, `permutations` and `seed`, and the options of each test. `tests`
        chooses among the five, and the default is the first four.
    cluster : Cluster or distributed.Client, optional
        Where to compute. The default is one thread per core, in this process.

    Returns
    -------
    TestResults
        `tests` has each result by name, with `statistic`, `p_value`, `p_interval`, `null_mean`, `null_sd`,
        `permutations` and its whole `null`. A test that cannot run gives its reason in `errors`, and the
        others still run.

    Examples
    --------
    >>> import closepairs
    >>> study = closepairs.load_study("imd")
    >>> settings = closepairs.Settings(where=["type=B"], delta_km=50, tau_days=30)
    >>> knox = closepairs.run_tests(study, settings).tests["knox"]
    >>> knox.statistic, round(knox.expected, 1), knox.p_value
    (204, 181.6, 0.061)
    """
    return _compute_on(cluster, run_suite, study, settings, is_blind=True)


@checked_call
def sweep(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> SweepResult:
    """Run the tests over a grid of δ × τ, with p-values that allow for the search.

    Each cell is what `run_tests` gives at that δ and τ, and all cells share their permutations. A cell's
    adjusted p is the share of permutations whose smallest p, over that test's whole grid, is as small as the
    cell's own (Westfall and Young 1993).

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        The grid is `deltas_km` × `taus_days`, and by default runs from a tenth of the study's ranges to twice
        them. `tests` chooses among "knox", "k" and "model".
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    SweepResult
        `to_frame()` has a row for each test and cell, with `statistic`, `effect`, `p_value` and `p_adjusted`.
        `to_dict()["overall"]` has each test's p for the whole grid. `starred` marks the cells that also pass the
        checks of `answer`, whose reach and lag `plot()` draws.

    Examples
    --------
    >>> import closepairs
    >>> settings = closepairs.Settings(tests=["knox"], deltas_km=[0, 0.025], taus_days=[3, 7])
    >>> cells = closepairs.sweep(closepairs.load_study("hagelloch"), settings).to_frame()
    >>> cells["statistic"].tolist()
    [113.0, 187.0, 281.0, 469.0]
    """
    computation = ranges.sweep_chosen if settings is _DEFAULTS else ranges.sweep
    return _compute_on(cluster, computation, study, settings, takes_grid=True)


@checked_call
def near_repeat(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> bands.BandsResult:
    """Make the near-repeat table: the pairs in each band of distance and of lag, against chance.

    A cell expects (pairs in its band of distance) × (pairs in its band of lag) / (all pairs). Its p comes from
    permuting the times, and its adjusted p allows for the whole table, as in `sweep`.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `deltas_km` and `taus_days` are the bands' upper edges, and 0 makes a band for the same place or time.
        `closed` says which edge a band includes, and `metric` how distance is measured.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    BandsResult
        `counts`, `expected`, `ratios`, `p_values` and `p_adjusted` have rows by distance and columns by lag.
        The last of each is open-ended.

    Examples
    --------
    >>> import closepairs
    >>> settings = closepairs.Settings(deltas_km=[0, 0.025], taus_days=[3, 7, 14])
    >>> table = closepairs.near_repeat(closepairs.load_study("hagelloch"), settings)
    >>> table.distance_labels[0], table.counts[0].tolist()
    ('Same place', [113, 74, 128, 14])
    """
    return _compute_on(cluster, bands.near_repeat, study, settings, takes_grid=True)


@checked_call
def local_knox(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> local.LocalKnoxResult:
    """Find the events that have more close neighbours than chance gives (Rogerson 2001).

    Of an event's n − 1 others, s lie within δ and u within τ. With its own time held and the others permuted,
    the number within both is hypergeometric, with mean s·u / (n − 1), so p is exact. The q-values control the
    false discovery rate (Benjamini and Hochberg 1995).

    Parameters
    ----------
    study : Study
        It must not be in aggregate-only mode.
    settings : Settings, optional
        `delta_km`, `tau_days`, `where` and `different_subjects`.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    LocalKnoxResult
        `to_frame()` has a row for each event, in the data's order. `data_row` is its position there, from 1,
        and `flagged` means q ≤ 0.05, in a study whose excess holds, and under the checks for drift and doubled
        records too.

    Examples
    --------
    >>> import closepairs
    >>> settings = closepairs.Settings(delta_km=0, tau_days=3)
    >>> events = closepairs.local_knox(closepairs.load_study("hagelloch"), settings).to_frame()
    >>> len(events), int(events["close_neighbours"].sum()) // 2
    (188, 113)
    """
    return _compute_on(cluster, find_standing_out, study, settings)


@checked_call
def find_chains(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> chains.ChainsResult:
    """Find the events that belong together, and how many chains chance alone would make.

    A chain is two or more events that close pairs connect. An event with a strictly earlier close event is a
    "repeat" if one such event is at the same place, and otherwise a "near_repeat". Of the others in a chain, one
    with a later close event is "first", and the rest are "same_time". A chain is unusual if the answer holds, and
    it outgrows the largest one in 95% of the permutations, also under the checks for drift and doubled records.

    Parameters
    ----------
    study : Study
        In aggregate-only mode, the result has only the totals.
    settings : Settings, optional
        `delta_km`, `tau_days`, `where`, `permutations`, `within`, `min_lag_days`, `different_subjects` and
        `different_places`.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    ChainsResult
        `observed` and `by_chance` each have `pairs`, `chains`, `in_chains`, `largest` and `followers`. `roles` and
        `roles_by_chance` count the roles. `chains` and `to_frame()` list the chains, the largest first. `events()`
        has each event's own columns with its `chain`, `role` and `probability` of following another, which is NaN
        unless the answer holds. `totals()` has every count.

    Examples
    --------
    >>> import closepairs
    >>> found = closepairs.find_chains(closepairs.load_study("hagelloch"), closepairs.Settings(tau_days=3))
    >>> found.observed["chains"], found.roles["repeat"], found.chains[0]["size"]
    (28, 69, 37)
    """
    return _compute_on(cluster, chains.find_chains, study, settings)


@checked_call
def fit_model(study: Study, settings: Settings = _DEFAULTS) -> fit.Fit:
    """Fit the endemic-epidemic model of Meyer, Elias and Höhle (2012) by maximum likelihood.

    λ(s, t) = ρ · exp(βᵀz) + Σⱼ ηⱼ f(‖s − sⱼ‖) g(t − tⱼ), summed over the earlier events within δ and τ. ρ is the
    population density, z the covariates of region and calendar, and ηⱼ = γᵀmⱼ or exp(γᵀmⱼ) for marks m.
    T_R = η · ∫f · ∫g does not measure spread, since clustered addresses raise it too. Judge it by the model-based
    test of `run_tests`, and take the share of events that follow another from `answer`. With marks, `t_r` is that
    of the `baseline` group, and `mean_t_r` the mean over the events.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `delta_km` and `tau_days`; the formulas `endemic` and `epidemic`; `link`, `space_kernel`, `time_kernel`,
        `types`, `delta_column`, `tau_column`, `untie` and `endemic_only`.

    Returns
    -------
    Fit
        With `coefficients`, `std_errors`, `loglik`, `aic` and `t_r`, and the data frames `rate_ratios()` and
        `events()`. A fit that does not converge is an error, and never a result.

    Examples
    --------
    >>> import closepairs
    >>> settings = closepairs.Settings(where=["type=B"], delta_km=50, tau_days=30)
    >>> fit = closepairs.fit_model(closepairs.load_study("imd"), settings)
    >>> round(fit.t_r, 3), round(fit.aic, 1)
    (0.261, 9893.4)
    """
    settings = _settings_for(study, settings)
    return compute(fit.fit_model, study, settings, Run())


@checked_call
def cross_check(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> cross_checks.CrossChecks:
    """Check the model by two simpler methods.

    The regression takes each region's count as Poisson, with mean population × T × exp(βᵀz). The inhomogeneous
    K-function (Gabriel and Diggle 2009) is Σᵢ Σⱼ wᵢⱼvᵢⱼ / (λᵢλⱼ) over the close pairs, divided by |W|·T, with
    edge weights w and v, and λ from the endemic-only fit.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `endemic`, K's ranges or grid, and `model_permutations`.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    CrossChecks
        `regression` and `inhomogeneous_k`. One that cannot be made is None, and `errors` says why.

    Examples
    --------
    >>> import closepairs
    >>> checks = closepairs.cross_check(closepairs.load_study("burkitt"))
    >>> checks.inhomogeneous_k.permutations, list(checks.errors)
    (199, ['regression'])
    """
    return _compute_on(cluster, cross_checks.cross_check, study, settings)


@checked_call
def simulate_study(
    study: Study, settings: Settings = _DEFAULTS, *, t_r: float | None = None, out: str | Path | None = None
) -> Study:
    """Draw a new study from the model of `fit_model`, as a branching process.

    Endemic events fall at the rate ρ · exp(βᵀz). Each event j then has a Poisson number of offspring, with mean
    ηⱼ · ∫f · ∫g, whose distances follow f and whose lags follow g. Those outside the window or period are lost.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        The model, as for `fit_model`, and `seed`.
    t_r : float, optional
        The true T_R, in place of the fitted one. With marks it is the baseline group's. The endemic rate is then
        scaled so that as many events are expected as were observed.
    out : path, optional
        A new folder to write the study to.

    Returns
    -------
    Study
        In the same window and period, and marked as simulated. In aggregate-only mode, limits that the events give
        are made coarse.

    Examples
    --------
    >>> import closepairs
    >>> drawn = closepairs.simulate_study(closepairs.load_study("burkitt"), t_r=0.3)
    >>> drawn.simulated, drawn.description
    (True, 'Simulated events, drawn from a model with T_R = 0.3 and seed 1.')
    """
    settings = _settings_for(study, settings)
    if t_r is not None and not isinstance(t_r, Real):
        raise wrong_type("t_r", t_r, "a number")
    if out is not None and not isinstance(out, str | os.PathLike):
        raise wrong_type("out", out, "the path of a new folder")
    if out is not None:
        require_vacant(Path(out))
    drawn = compute(simulate.simulation_of(t_r), study, settings, Run())
    if out is not None:
        write_simulation(drawn.study, Path(out))
    return replace(drawn.study, warnings=drawn.warnings)


@checked_call
def power_study(
    study: Study, settings: Settings = _DEFAULTS, *, cluster: Cluster | Client | None = None
) -> PowerResult:
    """Simulate how often each test finds an interaction of known strength.

    Each data set keeps the study's places. Its times are shuffled, and Binomial(n, T_R) events are re-dated to
    follow a neighbour within δ and τ. Power is the share of data sets with
    p ≤ 0.05. At T_R = 0, which is always included, that share is the rate of false alarms.

    Parameters
    ----------
    study : Study
    settings : Settings, optional
        `effects` are the true values of T_R, `runs` the data sets for each, and `scenario` a way to break the
        tests' assumptions. The tests take their options as in `run_tests`.
    cluster : Cluster or distributed.Client, optional
        As for `run_tests`.

    Returns
    -------
    PowerResult
        `to_frame()` has a row for each effect and test, with the share `rejected` and its exact 95% interval
        from `low` to `high`. `to_dict()["detectable"]` has the T_R that each test finds four times in five.
        Where the effects around it are far apart, that is None, and `"detectable_bounds"` has those two.

    Examples
    --------
    >>> import closepairs
    >>> settings = closepairs.Settings(tests=["knox"], effects=[0.6], runs=20, permutations=99)
    >>> rows = closepairs.power_study(closepairs.load_study("burkitt"), settings).to_frame()
    >>> rows[["effect", "runs"]].to_numpy().tolist()
    [[0.0, 20.0], [0.6, 20.0]]
    """
    return _compute_on(cluster, power.power_study, study, settings)
