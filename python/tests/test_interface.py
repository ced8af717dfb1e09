"""What a NumPy user expects of the functions: signatures, help, arrays, and no work that was not asked for."""

import ast
import graphlib
import inspect
import multiprocessing
import os
import pickle
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest
import rksmith
from matplotlib.figure import Figure
from rksmith import _native

PYTHON_ONLY = {"scheme", "others", "executor", "symbol", "safeguard", "config", "threads", "report", "figures", "draw"}
FLOW = {"airfoil": "naca0012", "mesh": (80, 16), "mach": 0.5}


@pytest.mark.parametrize("name", ["design", "analyze", "solve", "compare", "tune", "export", "load", "flow"])
def test_every_setting_is_a_typed_and_documented_keyword(name):
    function = getattr(rksmith, name)
    parameters = inspect.signature(function).parameters
    settings = {key for key, _ in _native.keys(name)} - {"no_safeguard", "no_journal", "schemes"}
    own = set(parameters) - PYTHON_ONLY - {"schemes"}
    # The flow solver takes only some settings of a problem.
    assert own < settings if name == "flow" else own == settings
    for keyword, parameter in parameters.items():
        assert parameter.kind is not parameter.VAR_KEYWORD and parameter.annotation is not parameter.empty
        assert f"\n{keyword} : " in function.__doc__


def test_an_error_names_the_keyword():
    with pytest.raises(rksmith.InputError, match="^`aspect_ratio` does not apply") as error:
        rksmith.analyze("rk4", model="u1", aspect_ratio=2)
    assert pickle.loads(pickle.dumps(error.value)).keyword == "aspect_ratio"
    with pytest.raises(TypeError):
        rksmith.solve("rk4", modle="u1")
    assert rksmith.analyze("rk4", model="u1", cycle="w").notes[0].startswith("`cycle` has no effect")


def test_the_commands_own_spellings_still_work():
    spelt = rksmith.design(model="jst", stages=3, fix={"alpha1": 0.25}, quiet=True, table=False, **{"min-cfl": "1/2"})
    assert spelt.scheme.alpha[0] == 0.25
    bounded = rksmith.design(model="u1", stages=2, bound={"alpha1": "0.1,0.2"}, fix=False, threads=False)
    assert 0.1 <= bounded.scheme.alpha[0] <= 0.2
    assert rksmith.flow(**FLOW, cycles=2, model=None, no_safeguard=False).flow.cycles == 2
    with open("case.toml", "w") as file:
        file.write('model = "u1"\nstable = true\n')
    stable, free = (rksmith.design(stages=1, config="case.toml", stable=switch) for switch in (None, False))
    assert stable == rksmith.design(stages=1, model="u1", stable=True) and free == rksmith.design(stages=1, model="u1")


def test_a_footprint_is_the_symbol_and_gives_the_largest_amplification():
    analysis = rksmith.analyze("rk4", cfl=1.5, model="u1")
    assert np.abs(analysis.footprint + 1) == pytest.approx(1)
    largest = np.abs(analysis.scheme.amplification(analysis.footprint)).max()
    assert largest == pytest.approx(analysis.metrics.max_amplification) and largest > 1
    assert rksmith.analyze("sgs", model="poisson").footprint is None


def test_the_flow_field_comes_as_arrays_without_a_file():
    result = rksmith.flow(**FLOW)
    field = pickle.loads(pickle.dumps(result)).field
    assert field.x.shape == (17, 81) and field.mach.shape == (16, 80) and not os.listdir()
    assert field.mach[-1] == pytest.approx(0.5, abs=0.005) and field.mach[0].max() > 0.55
    assert field.mach == pytest.approx(np.hypot(field.u, field.v) / np.sqrt(1.4 * field.pressure / field.density))
    assert np.abs(field.x[0, 40]) < 1e-9


def test_figures_are_drawn_when_they_are_first_read():
    result = rksmith.analyze("rk4", model="u1")
    assert not isinstance(vars(result)["figures"], dict)
    assert result.figures["stability"].svg.startswith("<svg") and result.figures is vars(result)["figures"]
    assert rksmith.analyze("rk4", model="u1", draw=False).figures == {}


def factor(stages):
    return rksmith.design(model="u1", stages=stages).metrics.cycle_factor


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_can_call_after_its_parent_has():
    here = factor(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(factor, (2,)).get(60) == here


def test_a_target_lift_gives_its_angle_and_a_restart_keeps_it(tmp_path):
    flow = {"airfoil": "naca23012", "mesh": (80, 16), "mach": 0.5, "cl": 0.6}
    found = rksmith.flow(**flow, save=tmp_path / "state")
    again = rksmith.flow(**flow, restart=tmp_path / "state", time_limit=600)
    assert found.flow.cl_history[-1] == pytest.approx(0.6, abs=1e-4)
    assert again.aoa == pytest.approx(found.aoa) and again.flow.total_cycles == 1


def test_a_turbulent_polar_comes_as_arrays():
    result = rksmith.flow(airfoil="naca0012", mesh=(96, 48), mach=0.3, aoa=[0, 2], reynolds=3e6, turbulence="sa")
    assert result.polar.shape == (2, 4) and result.polar[1, 1] == pytest.approx(0.23, abs=0.01)
    assert result.cf.shape == result.surface.shape[:1] and result.cf.min() > 0
    assert result.field.eddy_viscosity.shape == (48, 96) and result.field.eddy_viscosity.max() > 100
    assert result.boundary_layer.profile.shape[1] == 2 and result.boundary_layer.separation == (None, None)
    assert result.flow.cd == pytest.approx(result.flow.cd_pressure + result.flow.cd_friction)
    assert rksmith.flow(**FLOW).cf is None


@pytest.mark.parametrize(
    "line", Path(__file__).with_name("released_keywords.txt").read_text().splitlines(), ids=lambda line: line.split()[0]
)
def test_a_released_call_still_binds(line):
    name, *words = line.split()
    positional, keywords = words[: words.index("*")], words[words.index("*") + 1 :]
    parameters = inspect.signature(getattr(rksmith, name)).parameters
    assert list(parameters)[: len(positional)] == positional and set(keywords) <= set(parameters)


def test_the_signatures_are_those_that_the_settings_generate():
    subprocess.run([sys.executable, Path(__file__).parents[1] / "tools/generate.py", "--check"], check=True)


def test_choices_are_literals_and_a_tuner_has_the_keywords_of_tune():
    cycle, _ = typing.get_args(typing.get_type_hints(rksmith.design)["cycle"])
    assert typing.get_args(cycle) == ("v", "w", "f")
    of_tune, of_tuner = (set(inspect.signature(call).parameters) for call in (rksmith.tune, rksmith.Tuner))
    assert of_tuner == of_tune - {"executor"}
    with pytest.raises(TypeError, match="did you mean `budget`"):
        rksmith.Tuner(param="x=0..1", budgte=5)


def test_no_modules_import_each_other_in_a_circle():
    def imports(path):
        relative = [node for node in ast.walk(ast.parse(path.read_text())) if getattr(node, "level", 0)]
        return {node.module or name.name for node in relative for name in node.names}

    graph = {path.stem: imports(path) for path in Path(rksmith.__file__).parent.glob("*.py")}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("_errors") < order.index("_scheme") < order.index("_results")


def test_a_plot_has_the_results_own_data_on_the_given_axes():
    result = pickle.loads(pickle.dumps(rksmith.flow(**FLOW)))
    history, pressure = Figure().subplots(2)
    assert result.plot(history) is history and history.get_yscale() == "log"
    residuals = history.lines[0].get_ydata()
    assert residuals / residuals[0] == pytest.approx(result.flow.history / result.flow.history[0])
    result.plot(pressure, "pressure")
    drawn = np.concatenate([line.get_ydata() for line in pressure.lines])
    assert pressure.yaxis_inverted() and np.nanmax(drawn) == pytest.approx(result.surface[:, 2].max())
    with pytest.raises(ValueError, match="choose from .*pressure"):
        result.plot(figure="presure")
    with pytest.raises(ValueError, match="no figures"):
        rksmith.analyze("rk4", model="u1", draw=False).plot()


def test_every_figure_can_be_plotted_and_a_name_stays_text():
    Path("a$\\b$.toml").write_text(rksmith.export("van-leer-u1-3", "json"))
    results = [
        rksmith.flow(**FLOW),
        rksmith.design(model="poisson", stages=3),
        rksmith.compare("a$\\b$.toml", "rk2", model="u1"),
        rksmith.tune(cost=lambda x, kind: x + len(kind), param={"x": "1..2", "kind": ["a", "bb"]}, budget=15),
    ]
    for figure in (figure for result in results for figure in result.figures.values()):
        ax = figure.plot(Figure().subplots())
        ax.figure.savefig("figure.png", dpi=30)
        assert ax.lines or ax.collections


def test_matplotlib_is_needed_only_for_a_plot():
    script = "import sys; sys.modules['matplotlib'] = None; import rksmith; rksmith.analyze('rk4', model='u1').plot()"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "`plot` needs Matplotlib" in run.stderr.splitlines()[-1]
