// Draws each chart of the page with Plotly, and links their time axes.
"use strict";

// Okabe and Ito's palette, which readers with any colour vision can tell apart.
const COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#999999"];
const CONFIG = {responsive: true, displaylogo: false, doubleClick: "autosize", modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]]};
const plots = [];
const ranges = new Map();

function unpacked(packed) {
  const text = atob(packed.f4 ?? packed.f8), bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  return "f4" in packed ? new Float32Array(bytes.buffer) : new Float64Array(bytes.buffer);
}

function curve(chart, x, y, name, place) {
  return {
    x, y, name, showlegend: name !== "",
    mode: chart.style === "points" ? "lines+markers" : "lines",
    line: {
      color: COLOURS[place % 8], dash: ["solid", "dash", "dot"][Math.floor(place / 8) % 3],
      width: chart.thin ? 1 : 1.6, shape: chart.style === "steps" ? "hv" : "linear",
    },
    hovertemplate: name ? "%{y:.5~g}" : "%{y:.5~g}<extra></extra>",
  };
}

// All curves as one faint line with gaps, which draws far faster than a line for each.
function bundle(chart, picked) {
  const [time] = chart.x, step = time.length + 1;
  const x = new Float64Array(step * chart.y.length).fill(NaN), y = new Float32Array(x.length).fill(NaN);
  chart.y.forEach((values, k) => { x.set(time, k * step); y.set(values, k * step); });
  const edges = ["highest", "lowest"].map(name => ({
    ...curve(chart, chart.envelope.x, chart.envelope[name], name, 0), line: {color: "#555", width: 1},
  }));
  return [
    {x, y, name: `all ${chart.y.length}`, mode: "lines", line: {color: "#b9cbdb", width: 0.7}, hoverinfo: "skip"},
    ...edges,
    ...picked.map((k, place) => curve(chart, time, chart.y[k], chart.names[k], place)),
  ];
}

function map(chart) {
  const extreme = (values, pick) => values.filter(Number.isFinite).reduce((a, b) => pick(a, b), pick());
  const signed = extreme(chart.envelope.lowest, Math.min) < 0 && extreme(chart.envelope.highest, Math.max) > 0;
  return [{
    type: "heatmap", x: chart.x[0], y: chart.names, z: chart.y,
    colorscale: signed ? "RdBu" : "Viridis", zmid: signed ? 0 : undefined,
    colorbar: {title: {text: chart.unit, side: "right"}, thickness: 10, outlinewidth: 0},
    hovertemplate: "%{y} at %{x:.5~g}: %{z:.5~g}<extra></extra>",
  }];
}

// A limit is a trace, so that it has a place in the legend and can be hidden.
function limits(chart) {
  const ends = [Math.min(...chart.x.map(x => x[0] ?? Infinity)), Math.max(...chart.x.map(x => x.at(-1) ?? -Infinity))];
  return chart.limits.map((limit, k) => ({
    x: ends, y: [limit, limit], name: chart.limitName, legendgroup: "limits", showlegend: k === 0,
    mode: "lines", line: {color: "#b00020", width: 1, dash: "dash"}, hoverinfo: "skip",
  }));
}

function layout(chart, asMap) {
  const axis = {gridcolor: "#e9e9e9", zeroline: false, automargin: true, exponentformat: "SI"};
  const range = ranges.get(chart.link);
  const ticks = chart.xNames.length ? {tickvals: chart.xNames.map((_, k) => k), ticktext: chart.xNames} : {};
  return {
    margin: {l: 58, r: 12, t: 10, b: 40}, font: {family: "system-ui, sans-serif", size: 12},
    hovermode: asMap || chart.x.length > 1 && chart.style !== "lines" ? "closest" : "x unified",
    showlegend: !asMap && (chart.names.some(name => name) || chart.limits.length > 0),
    legend: {orientation: "h", x: 0, y: 1, yanchor: "bottom", font: {size: 11}, tracegroupgap: 0},
    xaxis: {...axis, ...ticks, title: {text: chart.xLabel, standoff: 6}, hoverformat: ".6~g", ...(range && {range: [...range]})},
    yaxis: asMap ? {type: "category", nticks: 8, automargin: true, autorange: "reversed"}
      : {...axis, title: {text: chart.unit, standoff: 6}, ...(chart.logarithmic ? {type: "log", tickformat: "~g", nticks: 4} : {type: "linear"})},
  };
}

function draw(plot) {
  const {chart} = plot;
  const lines = () => chart.envelope ? bundle(chart, plot.picked)
    : chart.y.map((y, k) => curve(chart, chart.x[k] ?? chart.x[0], y, chart.names[k], k));
  return Plotly.react(plot.element, plot.asMap ? map(chart) : [...lines(), ...limits(chart)], layout(chart, plot.asMap), CONFIG);
}

let following = false;
async function follow(leader, change) {
  if (following || !Object.keys(change).some(key => key.startsWith("xaxis."))) return;
  const range = change["xaxis.autorange"] ? undefined : [...leader.element.layout.xaxis.range];
  ranges.set(leader.chart.link, range);
  following = true;
  const others = plots.filter(plot => plot !== leader && plot.chart.link === leader.chart.link);
  await Promise.all(others.map(plot => Plotly.relayout(plot.element, range ? {"xaxis.range": [...range]} : {"xaxis.autorange": true})));
  following = false;
}

function addControls(plot, figure) {
  const view = figure.querySelector(".view"), pick = figure.querySelector(".pick");
  const toggle = k => {
    plot.picked = plot.picked.includes(k) ? plot.picked.filter(each => each !== k) : [...plot.picked, k];
    plot.asMap = false;
    view.value = "curves";
    pick.selectedIndex = 0;
    draw(plot);
  };
  const plain = text => new DOMParser().parseFromString(text, "text/html").body.textContent;
  plot.chart.names.forEach((name, k) => pick.add(new Option(plain(name), k)));
  view.value = plot.asMap ? "map" : "curves";
  view.onchange = () => { plot.asMap = view.value === "map"; draw(plot); };
  pick.onchange = () => toggle(Number(pick.value));
}

async function drawAll() {
  for (const figure of document.querySelectorAll("figure")) {
    const chart = JSON.parse(figure.querySelector("script").textContent);
    [chart.x, chart.y] = [chart.x.map(unpacked), chart.y.map(unpacked)];
    for (const key in chart.envelope) chart.envelope[key] = unpacked(chart.envelope[key]);
    const plot = {chart, element: figure.querySelector(".plot"), asMap: Boolean(chart.asMap), picked: []};
    await draw(plot);
    plots.push(plot);
    plot.element.on("plotly_relayout", change => follow(plot, change));
    if (chart.envelope) addControls(plot, figure);
    await new Promise(resolve => setTimeout(resolve));  // the page can be read meanwhile
  }
  document.body.dataset.drawn = "all";
}

// On paper, a plot is as wide as on a screen and scales to fit, since Plotly cannot redraw in time.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
});
addEventListener("afterprint", () => document.querySelectorAll(".main-svg").forEach(svg => svg.removeAttribute("viewBox")));

drawAll();
