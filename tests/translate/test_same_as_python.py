"""What could differ between Python and C without a word either agrees or is refused."""

import gc
import subprocess
import sys

import pytest
from translate.bench import load

from socfmu import FmuInstance, SocfmuError
from socfmu.controllers.filters import PeriodMean
from socfmu.families import lookup
from socfmu.fmu_src.export import export
from socfmu.fmu_src.translate import TranslationError, translate

HEAD = """
import enum, math
import numpy as np
from socfmu import Block, Input, Output, Parameter, Part, Size, State
class Base(Block):
    n: int = Size(3)
    sample_time: float = Parameter(1e-3, "s", "")
    gain: float = Parameter(2.0, "1", "Of the input", maximum=9.0)
    weights: list[float] = Parameter(1.0, "1", "", length="n")
    u: float = Input("V", "")
    y: float = Output("V", "")
    LIMIT = 1.0
    def start(self):
        self.y = 7.0
    def tick(self):
        self.y = self.gain * self.u + self.LIMIT
"""


@pytest.fixture
def define(tmp_path):
    return lambda body: load(tmp_path / "mine.py", f"{HEAD}class Mine(Base):\n    {body.strip()}\n").Mine


def test_lines_added_after_the_import_change_nothing(define, tmp_path):
    block = define("pass")()
    (tmp_path / "mine.py").write_text("# One more line.\n# And another.\n" + HEAD)
    tick = translate(block).functions.split("void Base_tick")[1].split("}")[0]
    assert "self->y = self->gain * self->u + 1.0" in tick


@pytest.mark.parametrize("backend", ["native", "python"])
def test_code_changed_after_the_import_is_refused(tmp_path, backend):
    block = load(tmp_path / "mine.py", HEAD, __file__=tmp_path / "mine.py").Base()
    (tmp_path / "mine.py").write_text(HEAD.replace("+ self.LIMIT", "-  self.LIMIT"))
    with pytest.raises(SocfmuError, match=r"has changed since Python read .* Import it again"):
        export(block, "mine", tmp_path, backend=backend)


def test_an_attribute_of_init_over_a_constant_is_refused(define):
    mine = define("def __init__(self, **values):\n        super().__init__(**values)\n        self.LIMIT = 5.0")
    with pytest.raises(TranslationError, match=r"`LIMIT` is set in `__init__`.* Set it in `start`"):
        translate(mine())


def test_a_state_set_in_init_is_cleared_as_in_python(define):
    mine = define("x: float = State()\n    def __init__(self, n=3):\n        super().__init__()\n        self.x = 5.0")
    assert "5.0" not in translate(mine()).functions


def test_a_part_keeps_what_its_init_sets_and_a_block_its_own_check(define, tmp_path):
    mine = define("""class Inner(Block):
        z: complex = State()
        def __init__(self):
            super().__init__()
            self.z = 3 + 4j
    inner: Inner = Part()
    def check_parameters(self):
        super().check_parameters()
        assert self.gain != 8, "not eight"
    def tick(self):
        self.y = abs(self.inner.z)""")
    path = export(mine(), "mine", tmp_path)
    with FmuInstance(path) as fmu:
        assert fmu.step(1e-3)["y"] == 5.0
    with pytest.raises(SocfmuError, match="not eight"), FmuInstance(path, {"gain": 8.0}) as fmu:
        fmu.step(1e-3)


def test_an_overridden_initialize_is_refused(define):
    with pytest.raises(TranslationError, match=r"mine.py:18: Mine overrides `initialize`.* Move the code to `start`"):
        translate(define("def initialize(self):\n        super().initialize()")())


def test_a_plain_value_over_an_inherited_member_is_its_default(define, tmp_path):
    mine = define("gain: float = 5\n    n = 2\n    weights = [3, 4]")
    assert (mine().gain, mine().weights, mine(gain=1.0).gain) == (5.0, [3.0, 4.0], 1.0)
    assert (mine.fields["gain"].maximum, mine.__base__().gain) == (9.0, 2.0)
    with FmuInstance(export(mine(), "mine", tmp_path)) as fmu:
        assert fmu.step(1e-3, u=2.0)["y"] == 11.0


@pytest.mark.parametrize("body", ["u = 1.0", "gain = 'high'", "n = 2.5", "def gain(self): pass"])
def test_any_other_value_there_is_refused(define, body):
    with pytest.raises(SocfmuError, match=r"^Mine\.(u|gain|n)\b"):
        define(body)


def test_all_refusals_come_at_once_and_none_follows_from_another(define):
    body = """def tick(self):
        a = self.weights - 0.5
        self.y = a[0] + self.helper()
        for w in {1, 2}:
            print(w)
        self.y += self.helper() + self.gian
    def helper(self):
        self.weights.pop()
        return 1.0
    def start(self):
        self.best = {}"""
    with pytest.raises(TranslationError) as caught:
        translate(define(body)())
    assert [line.split(":")[1] for line in str(caught.value).splitlines()[:-1]] == ["19", "21", "22", "23", "25", "28"]


def test_the_trial_refuses_a_difference_that_the_translator_misses(define, tmp_path):
    # NumPy's bools add as `or`. The translator loses sight of that in a declared state.
    body = """b: bool = State()
    def tick(self):
        self.b = np.float64(self.u) < -100
        self.y = self.b + self.b"""
    with pytest.raises(SocfmuError, match=r"differs between Python and C at tick \d+ .* y is 1 in Python and 2 in C"):
        export(define(body)(), "mine", tmp_path)
    assert not list(tmp_path.glob("*.fmu"))


def test_the_trial_refuses_what_fails_in_python_alone(define, tmp_path):
    body = "def tick(self):\n        if self.u < -100:\n            self.late = 1.0\n        self.y = self.late"
    with pytest.raises(SocfmuError, match=r"fails in Python at tick 1 .*AttributeError.*mine\.py:21"):
        export(define(body)(), "mine", tmp_path)


def test_the_trial_allows_for_rounding(define, tmp_path):
    body = """def tick(self):
        shares = np.sin(self.u * np.arange(1, 40)) + 2
        self.y = (shares / shares.sum()).sum() > 1.0"""
    assert export(define(body)(), "mine", tmp_path).exists()


NOTEBOOK = '''
import ast, linecache, socfmu
cell = """
import numpy as np
from socfmu.controllers.chb.base import ChbController

def shares(v_dc):
    return np.ones(len(v_dc)) / np.sum(v_dc)

class Equal(ChbController):
    def balance(self, v_ref, i_arm, p_ref):
        self.m = v_ref * shares(self.v_dc)
"""
# As IPython does it: the cell has no file, and each statement is compiled alone.
linecache.cache["<cell 1>"] = (len(cell), None, cell.splitlines(keepends=True), "<cell 1>")
for statement in ast.parse(cell).body:
    exec(compile(ast.Module([statement], []), "<cell 1>", "exec"))
del __file__
changes = {"duration": 0.04, "plant.averaged": 1}
print(socfmu.run("chb-table1", Equal, changes=changes, report=False).folder.name)
print(*socfmu.compare("chb-table1", [Equal, "chb_pi"], changes=changes, out="both").results)
with socfmu.FmuInstance(path := socfmu.build(Equal, cells=2, backend="python")) as fmu:
    print(path.name, fmu.step(1e-4, v_dc=[100, 300], soc=[0.5, 0.5], v_ref=100)["m"][0])
'''


def test_a_class_of_a_notebook_is_run_compared_and_built(tmp_path):
    (tmp_path / "notebook.py").write_text(NOTEBOOK)
    done = subprocess.run([sys.executable, "notebook.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["Equal", "Equal chb_pi", "Equal_2_py.fmu 0.25"], done.stderr


def test_a_shipped_block_is_translated_once_unless_its_code_is_replaced(monkeypatch):
    first = translate(PeriodMean())
    assert translate(PeriodMean()) is first
    monkeypatch.setattr(PeriodMean, "tick", PeriodMean.start, raising=False)
    assert translate(PeriodMean()) is not first


def test_a_shipped_block_is_translated_once_also_after_its_class_has_gone():
    family = lookup.family("chb")
    first = translate(family.with_grid_control(family.controllers["chb_pi"])())
    gc.collect()
    assert translate(family.with_grid_control(family.controllers["chb_pi"])()) is first
