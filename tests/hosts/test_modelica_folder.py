"""A Modelica build keeps the user's classes and edits."""

import shutil

import pytest

import socfmu
from socfmu.formats import modelica


@pytest.fixture(scope="module")
def first_build(tmp_path_factory):
    return socfmu.build("chb_pi", format="modelica", out=tmp_path_factory.mktemp("first")).parent


@pytest.fixture
def root(first_build, tmp_path):
    return shutil.copytree(first_build, tmp_path / "SocFmu")


def build(root, name="chb_pi", **parameters):
    socfmu.build(name, parameters=parameters, format="modelica", out=root.parent)


def edit(path):
    path.write_text(f"// Mine\n{path.read_text('utf-8')}", "utf-8")
    return path.read_bytes()


def test_classes_edits_and_the_order_stay(root):
    (root / "Top.mo").write_text("within SocFmu;\nmodel Top\nend Top;\n")
    (root / "package.order").write_bytes(b"Top\r\nArm\r\nInterfaces\r\nNested\r\nControllers\r\nExamples")
    (root / "Controllers/Mine").mkdir()
    (root / "Controllers/Mine/package.mo").write_text("within SocFmu.Controllers;\npackage Mine\nend Mine;\n")
    names = ["Examples.mo", "Arm.mo", "package.mo", "Controllers/package.mo", "Controllers/chb_pi_4.mo"]
    edited = {name: edit(root / name) for name in names}
    build(root, "chb_rule")
    assert {name: (root / name).read_bytes() for name in names} == edited
    assert (root / "package.order").read_text().split() == "Top Arm Interfaces Nested Controllers Examples".split()
    assert (root / "Controllers/package.order").read_text().split() == "chb_mpc_4_grid chb_pi_4 Mine chb_rule_4".split()


def test_an_edited_block_stays_until_it_must_change_and_is_then_saved(root, caplog):
    block = root / "Controllers/chb_pi_4.mo"
    first = edit(block)
    build(root)
    assert block.read_bytes() == first and "chb_pi_4.mo is kept" in caplog.text
    build(root, capacity=3.25)
    assert "fill(3.25, 4)" in block.read_text("utf-8") and "saved as chb_pi_4.mo.old1" in caplog.text
    second = edit(block)
    build(root, capacity=4.25)
    assert [file.read_bytes() for file in sorted(root.rglob("*.old*"))] == [first, second]


def test_a_new_release_replaces_only_what_is_as_it_was_written(root, caplog, monkeypatch):
    package = root / "package.mo"
    package.write_bytes(package.read_bytes().replace(b"\n", b"\r\n"))
    monkeypatch.setattr(modelica, "VERSION", "7.0")
    build(root, capacity=3.25)
    assert "socfmu 7.0" in package.read_text() and caplog.text == "" and not list(root.rglob("*.old*"))
    edited = edit(package)
    monkeypatch.setattr(modelica, "VERSION", "8.0")
    build(root)
    assert package.read_bytes() == edited and "package.mo is kept" in caplog.text


@pytest.mark.parametrize("record", [None, "{", '{"files": 3}'])
def test_a_package_with_no_record_loses_nothing(root, record):
    path = root / "Resources/socfmu.json"
    path.write_text(record) if record else path.unlink()
    example, block = edit(root / "Examples.mo"), edit(root / "Controllers/chb_pi_4.mo")
    build(root)
    assert [(root / name).read_bytes() for name in ("Examples.mo", "Controllers/chb_pi_4.mo.old1")] == [example, block]


def test_a_deleted_block_leaves_the_order_and_a_class_saved_as_a_folder_is_not_doubled(root):
    (root / "Controllers/chb_pi_4.mo").unlink()
    (root / "Examples").mkdir()
    (root / "Examples.mo").rename(root / "Examples/package.mo")
    build(root, "chb_rule")
    assert "chb_pi_4" not in (root / "Controllers/package.order").read_text() and not (root / "Examples.mo").exists()
