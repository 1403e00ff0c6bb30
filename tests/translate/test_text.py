"""Names, docstrings, messages and defaults reach the C unharmed, and the C stays readable."""

import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st
from translate.bench import HEAD, SIGNATURE, Bench

from socfmu.fmu_src.block import Block, Output, Parameter, State
from socfmu.fmu_src.errors import ParameterError
from socfmu.fmu_src.translate import text, translate
from support.tools import tool

AWKWARD = [
    "*/ #error escaped /*",
    "/*/ **/ //",
    "*\\\n/ #error spliced",
    "*??/\n/ #error trigraph ??) ???-",
    "\"quoted\" 'twice' \\",
    "100 % %s %n %d",
    "Ω µ 电池 🔋 é1",
    "py_index( AT(3) {{ x }} \r\t\x7f",
]
awkward = st.text(st.sampled_from('*/\\?\n\r "%aé\x00')) | st.text()


@pytest.fixture(scope="module")
def wordy(tmp_path_factory):
    source = f"{HEAD}from socfmu.fmu_src.block import State\n"
    source += f"class Rig(Rig):\n    spare: float = State('', {''.join(AWKWARD)!r})\n"
    for index, words in enumerate([*AWKWARD, "é" * 5000]):
        source += f"def case_{index}{SIGNATURE}:\n    {words!r}\n    raise ValueError({words!r})\n"
    return Bench(tmp_path_factory.mktemp("text") / "wordy.py", source)


@pytest.mark.parametrize("index", range(len(AWKWARD)))
def test_message_arrives_as_written(wordy, index):
    assert wordy.run(f"case_{index}", 0, 0, 0, 0).message.decode() == AWKWARD[index]


def test_awkward_text_draws_no_warning(wordy):
    command = [tool("gcc"), "-std=c99", "-Wall", "-Wextra", "-pedantic", "-fsyntax-only", "-xc", "-"]
    result = subprocess.run(command, input=wordy.code.encode("ascii"), capture_output=True)
    assert (result.returncode, result.stderr) == (0, b"")


@given(awkward)
def test_comment_ends_only_at_its_end(words):
    comment = text.comment(words)
    assert comment.isascii()
    assert (comment[:3], comment[-3:]) == ("/* ", " */")
    assert not re.search(r"\*/|/\*|\?\?|\\ *\n|\r", comment[2:-2])


@given(awkward)
def test_string_is_plain_and_reads_back(words):
    literal = text.string(words)
    assert re.fullmatch(r'"([^"\\?]|\\[0-7]{3})*"', literal)
    assert literal[1:-1].encode("ascii").decode("unicode_escape").encode("latin-1") == words.encode()


def test_names_that_differ_stay_different():
    stems = ["x", "new", "py_1", "NULL", "Pll", "size_t", "ω", "u03c9", "py_x_0"]
    names = {f"{before}{stem}{after}" for stem in stems for before in ("", "_", "__") for after in ("", "_", "_0")}
    spelled = {text.identifier(name) for name in names}
    assert len(spelled) == len(names)
    assert all(re.fullmatch(r"[A-Za-z]\w*", name, flags=re.ASCII) for name in spelled)


class Summer(Block):
    gain: list[float] = Parameter([0.0, -0.0], "1", "Weight", length=2)
    repeats: int = Parameter(1, "1", "Passes")
    y: list[float] = Output("A", "Sum", length=2)
    age: float = State(default=2.5)

    def tick(self):
        """Adds the gains."""
        for k in range(2):
            self.y[k] += self.gain[k]
        self.age += 1


def test_c_reads_like_the_python_and_checks_nothing_needlessly():
    translation = translate(Summer())
    assert "double y[2]; /* Sum [A] */" in translation.types
    assert "/* Adds the gains. */\nstatic void Summer_tick(Summer *self)" in translation.functions
    assert "for (k = 0; k < 2; k++) {\n        self->y[k] += self->gain[k];" in translation.functions


def test_defaults_keep_the_sign_of_zero():
    assert "self->gain[1] = -0.0;" in translate(Summer()).functions


def test_a_block_that_has_run_translates_as_a_fresh_one():
    block = Summer(gain=2)
    block.step()
    assert translate(block) == translate(Summer(gain=2))


def test_default_beyond_the_int_limit_is_refused():
    with pytest.raises(ParameterError, match=r"repeats .* 2\*\*53"):
        translate(Summer(repeats=2**70))
