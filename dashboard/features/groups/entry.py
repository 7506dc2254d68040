"""The answer and the model in each group."""

from dashboard.features.entry import Analysis, Command, Figure, Tab
from dashboard.options import TEST_GROUPS

COMPARE = Analysis(
    title="Groups",
    question="Is it stronger in one group than in another?",
    function="analysis.groups.compare:compare_groups",
    commands={
        "compare": Command(
            "answer for each group, and say whether the groups differ",
            (*TEST_GROUPS, "ranges", "variants", "groups"),
        )
    },
    tab=Tab("compare", "Compare", "dashboard.features.groups.tab:Compare"),
    figures={
        "groups": Figure(
            "Groups",
            "The share in each group, and their differences",
            "dashboard.features.groups.figures:draw_groups",
            ("compare",),
            is_aggregate=True,
        )
    },
    plots={"Comparison": "dashboard.features.groups.plots:comparison_figure"},
    methods="analysis.groups.summary:comparison_in_methods",
    references={
        "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
        "of Statistics 6:65–70."
    },
    json_key="comparison",
    weight=13,
)

SIDE_BY_SIDE = Analysis(
    title="Rate ratios by group",
    question="What changes the rate in each group",
    function="analysis.groups.side_by_side:fit_side_by_side",
    figures={
        "rate-ratios-by-group": Figure(
            "Rate ratios by group",
            "The model in each group",
            "dashboard.features.groups.figures:draw_rate_ratios_by_group",
            ("side_by_side",),
            is_aggregate=True,
        )
    },
    weight=6,
    in_report=False,
)
