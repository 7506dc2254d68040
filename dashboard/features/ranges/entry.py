"""The sweep and the near-repeat table, which share a tab."""

from dashboard.features.entry import Analysis, Command, Figure, Step, Tab
from dashboard.options import TEST_GROUPS

SWEEP = Analysis(
    title="Ranges",
    question="How far does it reach, and for how long?",
    function="analysis.ranges.sweep:sweep_chosen",
    takes_grid=True,
    commands={
        "sweep": Command(
            "test over a grid of δ and τ, with adjusted p-values",
            TEST_GROUPS,
            task="dashboard.features.ranges.command:Sweep",
        )
    },
    tab=Tab("ranges", "Ranges", "dashboard.features.ranges.tab:Ranges"),
    figures={
        "reach": Figure(
            "Reach and lag",
            "How far and how long after an event others follow",
            "dashboard.features.ranges.figures:draw_reach",
            ("answer",),
            in_report=True,
        ),
        "ranges": Figure(
            "Ranges",
            "The ratio at each distance and time",
            "dashboard.features.ranges.figures:draw_ranges",
            ("quick_sweep",),
            is_aggregate=True,
            in_report=True,
        ),
        "k-surface": Figure(
            "Space-time K-function",
            "Its excess D over chance",
            "dashboard.features.ranges.figures:draw_k_surface",
            ("quick_sweep",),
            is_aggregate=True,
            in_report=True,
        ),
    },
    plots={"SweepResult": "dashboard.features.ranges.plots:sweep_figure"},
    methods="analysis.ranges.sweep_summary:sweep_in_methods",
    weight=45,
    steps={"quick_sweep": Step("analysis.ranges.sweep:quick_sweep", 5)},
)

BANDS = Analysis(
    title="Near repeats",
    question="Are there near repeats?",
    function="analysis.ranges.bands:near_repeat",
    takes_grid=True,
    commands={
        "bands": Command("make the near-repeat table", ("subgroup", "null", "grid", "permutations", "bands"))
    },
    figures={
        "near-repeat": Figure(
            "Near repeats",
            "The ratio in bands of distance and time",
            "dashboard.features.ranges.figures:draw_near_repeat",
            ("bands",),
            is_aggregate=True,
        )
    },
    plots={"BandsResult": "dashboard.features.ranges.plots:bands_figure"},
    methods="analysis.ranges.bands_summary:bands_in_methods",
    weight=8,
)
