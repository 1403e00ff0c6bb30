"""Lays out tables and plots as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
from markupsafe import Markup

from socfmu.fmu_src.compiler import package_folder
from socfmu.metrics.analysis import Metric
from socfmu.metrics.panels import Panel
from socfmu.report.charts import chart
from socfmu.report.verdicts import Verdict
from socfmu.scenario.format import Scenario
from socfmu.version import VERSION


def table_rows(columns: Sequence[Sequence[Metric]]) -> dict[str, list[Metric | None]]:
    """The labelled metrics of some runs side by side, by label."""
    by_label = [{metric.label: metric for metric in metrics if metric.label} for metrics in columns]
    labels = dict.fromkeys(label for metrics in by_label for label in metrics)
    return {label: [metrics.get(label) for metrics in by_label] for label in labels}


def _data_uri(panel: Panel) -> str:
    from socfmu.report.plots import picture  # Matplotlib is slow to import

    return "data:image/png;base64," + base64.b64encode(picture(panel)).decode()


def _plotly() -> Markup:
    """The library's script, read without importing its slow Python half."""
    return Markup((package_folder("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"))


def _setting(value: Any) -> str:
    values = value if isinstance(value, list) else [value]
    shown = values[:1] if len(set(values)) == 1 else values[:24]
    return ", ".join(f"{item:.6g}" for item in shown) + (", ..." if 1 < len(shown) < len(values) else "")


def page(
    scenario: Scenario,
    heading: str,
    metrics: Mapping[str, Sequence[Metric]],
    sections: Mapping[str, Sequence[Panel]],
    notes: Sequence[str] = (),
    links: Mapping[str, str] | None = None,
    parameters: Mapping[str, Mapping[str, Any]] | None = None,
    assumptions: Sequence[str] = (),
    verdict: Verdict | None = None,
    kind: str = "",
) -> str:
    """`metrics` has a column for each run, `sections` the plots by heading, `links` the page of each column.

    `kind` says what kind of run it was.
    """
    return rendered(
        "report.html",
        scenario=scenario,
        heading=heading,
        names=list(metrics),
        rows=table_rows(list(metrics.values())),
        sections=sections,
        notes=notes,
        links=links or {},
        parameters=parameters or {},
        assumptions=assumptions,
        verdict=verdict,
        kind=kind,
    )


def rendered(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("socfmu.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(chart=chart, data_uri=_data_uri, setting=_setting)
    environment.globals.update(plotly=_plotly, verdict=None, kind="", links={})
    return environment.get_template(template).render(version=VERSION, **context)
