"""The list of what may leave a study in aggregate-only mode, and how each kind aggregates.

Whatever is not here is withheld. Classes are named, and not imported, since most belong to later rooms. A subclass
needs its own entry. Before adding one, make sure that counts come from `people.shown_counts` and limits from `limits`,
and give it an `aggregated` method if it holds figures or counts of pairs.
"""

_OVER_ALL_PAIRS = "a statistic of all the pairs, and its values under permutation"

RESULTS = {
    "nulls.result.TestResult": _OVER_ALL_PAIRS,
    "methods.knox.KnoxResult": _OVER_ALL_PAIRS,
    "methods.mantel.test.ApproximateMantel": _OVER_ALL_PAIRS,
    "methods.mantel.test.EstimatedMantel": _OVER_ALL_PAIRS,
    "methods.k_function.test.KResult": _OVER_ALL_PAIRS,
    "methods.jacquez.JacquezResult": _OVER_ALL_PAIRS,
    "methods.model_test.ModelResult": _OVER_ALL_PAIRS,
    "methods.k_function.inhomogeneous.InhomogeneousK": _OVER_ALL_PAIRS,
    "verdict.answer.Answer": "counts of all the close pairs, under several nulls",
    "verdict.early_size.EarlySize": "the count of all the close pairs, and its mean",
    "groups.compare.Comparison": "the answers of whole groups, by a column that sets no few people apart",
    "groups.compare.Group": "one of those groups, which is as large as a subgroup must be",
    "groups.contrast.Contrast": "the ratio of two of their sizes",
    "chains.chains.ChainsResult": "totals over all the chains; its list of them is not on this list",
    "ranges.sweep_result.SweepResult": "a test in each cell of a grid",
    "ranges.sweep_result.GridResult": "one test's part of that",
    "ranges.sweep_result.Gap": "why a cell of it has no result",
    "ranges.bands.BandsResult": "counts of all the pairs, by distance and lag",
    "power.result.PowerResult": "shares of simulated data sets",
    "model.simulation.simulate.Simulation": "drawn within coarse limits, with only such marks as many share",
    "model.fit.Fit": "coefficients, none of which rests on a few people; its table of events is not on this list",
    "model.checks.regression.RegionRegression": "coefficients, as for a fit",
    "model.checks.residuals.FitResiduals": "counts in fixed, coarse squares, and curves in steps of the threshold",
    "model.checks.rates.Intensity": "the endemic part alone, in whole intervals of the calendar",
    "model.checks.kernel_curves.KernelCurve": "a fitted shape, on an axis that ends at a round value",
    "describe.areas.Areas": "counts by region or coarse square, without the small ones",
    "describe.timeline.Timeline": "counts by interval of the calendar, without the small ones",
    "describe.data_flow.DataFlow": "counts of rows left out, without the small ones or the values in a condition",
    "describe.data_flow.FlowStep": "one step of that",
    "model.columns.ColumnSummary": "covariates, and of the marks only the subgroups on offer",
}

BUNDLES = {
    "methods.suite.TestResults",
    "chains.picture.PicturedChains",
    "methods.cross_checks.CrossChecks",
    "methods.cross_checks.CheckedFit",
    "groups.side_by_side.SideBySide",
    "findings.Findings",
}
"""They only gather other results, each of which must pass by itself."""

EXPORTS = {
    "briefing": "Findings",
    "report": "Findings",
    "methods": "Findings",
    "workbook": "tables, each of which must pass by its own name",
    "figures": "figures, each of which must pass by its own name",
    "figure-answer": "Answer",
    "figure-map": "Areas, in place of the events",
    "figure-timeline": "Timeline",
    "figure-ranges": "SweepResult",
    "figure-near-repeat": "BandsResult",
    "figure-groups": "Comparison",
    "figure-rate-ratios": "Fit",
    "figure-rate-ratios-by-group": "SideBySide",
    "figure-nulls": "TestResults",
    "figure-residuals": "FitResiduals",
    "figure-k-surface": "SweepResult",
    "figure-power": "PowerResult",
    "answer": "Answer",
    "results": "TestResults",
    "chain-totals": "ChainsResult",
    "groups": "Comparison",
    "contrasts": "Comparison",
    "knox-table": "KnoxResult",
    "sweep": "SweepResult",
    "k-function": "SweepResult",
    "near-repeat": "BandsResult",
    "power": "PowerResult",
    "coefficients": "Fit",
    "model": "Fit",
    "rate-ratios": "Fit",
    "rate-ratios-by-group": "SideBySide",
    "data-flow": "DataFlow",
}
"""By the file's name, with the result that it is made of."""
