import pytest
from translate import expressions, generator
from translate.bench import HERE, Bench


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    """The written cases: statements first, so that their line numbers are those of statements.py."""
    source = (HERE / "statements.py").read_text("utf-8") + expressions.SOURCE
    return Bench(tmp_path_factory.mktemp("bench") / "statements.py", source)


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("bench") / "generated.py", generator.programs(range(80)))
