import pytest
from translate import expressions, generator, wide_expressions, wide_generator
from translate.bench import HERE, Bench


@pytest.fixture(scope="session")
def bench(tmp_path_factory):
    """The written cases: statements first, so that their line numbers are those of statements.py."""
    source = (HERE / "statements.py").read_text("utf-8") + expressions.SOURCE
    return Bench(tmp_path_factory.mktemp("bench") / "statements.py", source)


@pytest.fixture(scope="session")
def generated(tmp_path_factory):
    return Bench(tmp_path_factory.mktemp("bench") / "generated.py", generator.programs(range(80)))


@pytest.fixture(scope="session")
def wide(tmp_path_factory):
    source = (HERE / "wide_statements.py").read_text("utf-8") + wide_expressions.SOURCE
    return Bench(tmp_path_factory.mktemp("bench") / "wide.py", source, is_wide=True)


@pytest.fixture(scope="session")
def wide_generated(tmp_path_factory):
    return wide_generator.bench(tmp_path_factory.mktemp("bench") / "wide_generated.py", range(40))
