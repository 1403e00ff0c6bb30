"""The documentation and the icon inside each FMU."""

import io
import re
import zipfile

import pytest
from lxml import html
from PIL import Image

import socfmu
from socfmu import Block, Output, Parameter
from socfmu.families.lookup import families
from socfmu.fmu_src.export import export
from socfmu.fmu_src.manual import manual_page
from socfmu.fmu_src.ports import port_fields
from socfmu.registry.building import status_flags
from support.blocks import BLOCKS, CONTROLLERS


class Wordy(Block):
    """Compares a < b & "c".

    <script>alert(1)</script>
    """

    sample_time: float = Parameter(1e-3, "s", "</td><b>bold", minimum=1e-9)
    y: float = Output("V", "5 \u00b5s")


def rows(page, heading):
    (table,) = page.xpath(f"//h2[text()='{heading}']/following-sibling::table[1]")
    return [[cell.text_content() for cell in row] for row in table.xpath("tr[td]")]


@pytest.mark.parametrize("name", BLOCKS)
def test_the_page_lists_every_port_with_its_unit(name):
    block = BLOCKS[name]()
    page = html.fromstring(manual_page(block, name, status_flags(block), "native"))
    listed = {row[0].split("[")[0]: row for title in ("Inputs", "Outputs", "Parameters") for row in rows(page, title)}
    assert {key: (row[1], row[-1]) for key, row in listed.items()} == {
        member.name: (
            member.unit if member.kind is float else "Integer",
            member.description + " (tunable)" * member.tunable,
        )
        for member in port_fields(type(block))
    }


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controllers_page_has_its_familys_status_bits_and_a_citation(name):
    (family,) = (each for each in families() if name in each.controllers)
    block = family.with_grid_control(CONTROLLERS[name])()
    page = html.fromstring(manual_page(block, name, status_flags(block), "native"))
    bits = {int(bit): meaning for bit, meaning in rows(page, "Status bits")}
    assert "refused" in bits.pop(2**30) and bits == dict(family.flags)
    method = " ".join(each.text_content() for each in page.xpath("//*[preceding-sibling::h2[1][text()='Method']]"))
    assert re.search(r'[A-Z][a-z]+.*(\b(19|20)\d\d\b|, "[A-Z].*")', method, re.DOTALL), method


def test_the_fmu_carries_the_page_with_its_own_defaults_and_the_icon(tmp_path):
    fmu = socfmu.build("chb_pi", cells=2, parameters={"capacity": [1.5, 2.5]}, platform="none", out=tmp_path)
    with zipfile.ZipFile(fmu) as bundle:
        page = html.fromstring(bundle.read("documentation/index.html"))
        icon = Image.open(io.BytesIO(bundle.read("model.png")))
    assert ["capacity[2]", "A.h", "1.5, 2.5"] in [row[:3] for row in rows(page, "Parameters")]
    assert "positive current and power charge" in page.text_content()
    assert page.xpath("//@src | //@href") == ["../model.png"]
    assert icon.format == "PNG" and len(icon.getcolors()) > 2


def test_a_users_text_stays_text(tmp_path):
    with zipfile.ZipFile(export(Wordy(), "wordy", tmp_path, platform="none")) as bundle:
        page = html.fromstring(bundle.read("documentation/index.html"))
    assert not page.xpath("//script | //td/b")
    for text in ('a < b & "c"', "<script>alert(1)</script>", "</td><b>bold", "5 \u00b5s"):
        assert text in page.text_content()
