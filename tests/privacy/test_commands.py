"""No command, and no public function, gives the planted patient away. Both are found from their registries."""

import contextlib
import io
import json
import shlex

import holoviews as hv
import pytest
from bokeh.embed import json_item

import analysis
from dashboard.cli.commands import COMMANDS
from dashboard.cli.main import main
from tests.privacy import planted
from tests.privacy.planted import traces
from tests.release.record import flags

FLAGS = flags()
QUICK = {"--permutations": "39", "--model-permutations": "19", "--runs": "2", "--effects": "0.3"}
GRID = "--deltas 500m,1km --taus 7d,14d"
OWN = {
    "sweep": GRID,
    "report": f"{GRID} --out {{out}}/report.html",
    "simulate": "--out {out}/drawn",
    "export": GRID,
}
EVERY_AGGREGATE = (
    "--workbook {out}/x.xlsx --tables {out}/t --methods {out}/x.txt --figures {out}/f --format svg"
)
BARE = {"export": f"export {EVERY_AGGREGATE} --columns 1 --power"}
"""For a command that does nothing unless it is told what."""
MORE = [
    "fit --cross-checks --endemic trend+weekend",
    "fit --out {out}/offspring.csv",
    "fit --tau-column age --time-kernel exponential",
    "fit --types diagnosis",
    "simulate --tau-column age --t-r 0.2",
    "simulate --types diagnosis --t-r 0.2",
    "simulate --types sex --endemic trend --t-r 0.2",
    "chains --out {out}/x.gpkg",
    "chains --out {out}/x.geojson --layer pairs",
    "report --brief",
    "export --layers {out}/x.gpkg",
    "export --study {out}/x.zip",
    "compare --by diagnosis",
    "compare --by age --cuts 100",
    "test --where sex=M --where diagnosis=Kur",
    "test --within diagnosis --tests knox",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return planted.write_study(tmp_path_factory.mktemp("planted"))


def outputs(line, study, out, *more):
    """All that a command prints and writes, and its exit code."""
    name, *words = shlex.split(line)
    out.mkdir()
    quick = [word for flag, value in QUICK.items() if flag in FLAGS[name] for word in (flag, value)]
    words = [word.format(out=out) for word in (*quick, *shlex.split(OWN.get(name, "")), *words)]
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(printed):
        code = main([name, str(study), *words, *more])
    return [printed.getvalue(), *(path.read_bytes() for path in out.rglob("*") if path.is_file())], code


@pytest.mark.parametrize("form", [[], ["--json"]], ids=["text", "json"])
@pytest.mark.parametrize("line", [*(BARE.get(name, name) for name in COMMANDS if name != "serve"), *MORE])
def test_a_command_shows_the_patient_only_with_the_mode_off(line, form, folder, tmp_path):
    private, code = outputs(line, folder, tmp_path / "on", *form, "--aggregate-only")
    assert traces(*private) == set()
    assert "notice is withheld" not in private[0]
    assert code == 0 or line in MORE or line == "local"
    assert traces(*outputs(line, folder, tmp_path / "off", *form)[0])


def test_the_search_finds_each_kind_of_trace_with_the_mode_off(folder, tmp_path):
    def found(line):
        return traces(*outputs(line, folder, tmp_path / str(len(list(tmp_path.iterdir()))))[0])

    assert found("report") >= {"time", "excluded id"}
    assert found("export --workbook {out}/x.xlsx --layers {out}/x.csv") >= {"place", "id", "excluded id"}
    assert found("simulate") >= {"place", "time"}
    assert found("test --where diagnosis=Kur") == {"diagnosis"}
    assert traces((folder / "events.csv").read_bytes()) == planted.EVERYTHING


FUNCTIONS = [name for name in analysis.__all__ if name.islower() and name != "load_study"]


def everything_of(result):
    if isinstance(result, analysis.Study):
        return [repr(result), repr(result.start), result.window.wkt, *result.warnings]
    drawn = json.dumps(json_item(hv.render(result.plot())))
    return [repr(result), result._repr_html_(), result.to_json(), result.to_frame().to_csv(), drawn]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_shows_the_patient_only_with_the_mode_off(name, folder):
    settings = analysis.Settings(
        permutations=39, model_permutations=19, runs=2, effects=[0.3], deltas_km=[1], taus_days=[14]
    )
    function = getattr(analysis, name)
    assert traces(*everything_of(function(analysis.load_study(folder), settings)))
    private = analysis.load_study(folder, aggregate_only=True)
    assert traces(repr(private), private._repr_html_(), private.read_line, *private.warnings) == set()
    if name == "local_knox":
        with pytest.raises(analysis.ClosePairsError, match="off in aggregate-only mode"):
            function(private, settings)
    else:
        assert traces(*everything_of(function(private, settings))) == set()


def test_the_mode_rounds_the_figures_and_changes_no_p_value(folder):
    settings = analysis.Settings(
        where=["sex=M"], permutations=39, model_permutations=19, deltas_km=[0.5, 1], taus_days=[7, 14]
    )
    public, private = (
        analysis.run_tests(analysis.load_study(folder, aggregate_only=on), settings) for on in (False, True)
    )
    assert len(public.tests) == 4 and private.p_value == public.p_value
    for name, exact in public.tests.items():
        shown = private.tests[name]
        assert (shown.p_value, shown.statistic) == (exact.p_value, float(f"{exact.statistic:.3g}"))
        assert shown.expected == pytest.approx(exact.expected, rel=0.005, abs=exact.null_sd / 100)
