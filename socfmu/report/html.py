"""Lays out tables and plots as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from socfmu.metrics.analysis import Metric
from socfmu.metrics.panels import Panel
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
) -> str:
    """`metrics` has a column for each run, `sections` the plots by heading, `links` the page of each column."""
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
    )


def rendered(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("socfmu.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters.update(data_uri=_data_uri, setting=_setting)
    return environment.get_template(template).render(version=VERSION, **context)
