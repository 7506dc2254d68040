"""Each test by itself. The Answer tab has them below its first screen."""

from dashboard.features.entry import Analysis, Command, Figure
from dashboard.options import TEST_GROUPS

TESTS = Analysis(
    title="Tests",
    question="What does each test say by itself?",
    function="analysis.methods.suite:run_suite",
    commands={
        "test": Command(
            "test for interaction at one δ and τ",
            (*TEST_GROUPS, "ranges", "variants"),
            task="dashboard.features.tests.command:RunTests",
        )
    },
    figures={
        "nulls": Figure(
            "Null distributions",
            "Each test against chance",
            "dashboard.features.tests.figures:draw",
            ("tests",),
            is_aggregate=True,
            in_report=True,
        )
    },
    plots={
        "TestResult": "dashboard.features.tests.plots:null_figure",
        "TestResults": "dashboard.features.tests.plots:nulls_figure",
    },
    methods="analysis.methods.suite:tests_in_methods",
    opens_methods=True,
    json_key="",
    weight=15,
    has_headline=False,
    gives_caveats=True,
    tests_at_ranges=True,
)
