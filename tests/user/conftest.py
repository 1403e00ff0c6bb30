from pathlib import Path

import pytest

from socfmu.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def write():
    def write(name, content):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture
def socfmu_command(capsys):
    """Runs the command line in this process, and returns its exit code and all that it printed."""

    def command(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return ending.value.code, "".join(capsys.readouterr())

    return command


@pytest.fixture(scope="session")
def foreign_fmu(tmp_path_factory):
    """Builds a file of foreign/ with pythonfmu's own tool, which shares no code with our generator."""
    from pythonfmu.builder import FmuBuilder

    folder = tmp_path_factory.mktemp("foreign")
    return {file.stem: FmuBuilder.build_FMU(file, dest=folder) for file in Path(__file__).parent.glob("foreign/*.py")}
