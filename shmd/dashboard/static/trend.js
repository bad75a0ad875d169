// Frequency and damping over time. Plotly reads markup in its labels, so no name is ever passed to it.

import { wallTime, zoneLabel } from "./clock.js";
import { html } from "./dom.js";
import { say } from "./words.js";

const [TIME, HZ, LOWEST, HZ_STD, DAMPING, DAMPING_STD] = [0, 1, 2, 3, 4, 5];
const SHORTEST_GAP_S = 200; // calm is stored once a minute
// In figures, which read the same in each language. The ranges are of the step between ticks, in ms.
const TICKS = [[null, 59_999, "%H:%M:%S"], [60_000, 86_399_999, "%H:%M<br>%Y-%m-%d"], [86_400_000, null, "%m-%d<br>%Y"]].map(([from, to, value]) => ({ dtickrange: [from, to], value }));
let loading;

// It is large, and only this plot needs it: the verdict never waits for it.
function load() {
  loading ??= document.head.appendChild(html("script", { src: "static/plotly.min.js" }));
  loading.onerror = () => (loading = null);
}

export const forget = (plot) => window.Plotly?.purge(plot);

// Plotly knows no time zones, so it is given the site's times as if they were UTC.
const local = (seconds) => wallTime(Math.round(1000 * seconds));

function unbrokenRuns(rows, span) {
  const runs = [], gap = Math.max(SHORTEST_GAP_S, span / 200);
  rows.forEach((row, i) => (i && row[TIME] - rows[i - 1][TIME] < gap ? runs.at(-1).push(row) : runs.push([row])));
  return runs;
}

function series(runs, value, std, scale, colour, yaxis, unit) {
  const joined = (points) => {
    const all = runs.flatMap((run) => [...points(run), [null, null]]);
    return { x: all.map(([time]) => time && local(time)), y: all.map(([, y]) => y && scale * y), yaxis };
  };
  const edge = (run, side) => run.map((row) => [row[TIME], Math.max(1e-9, row[value] + 2 * side * row[std])]);
  const line = (run) => run.map((row) => [row[TIME], row[value]]), hovertemplate = `%{y:.4g} ${unit}<extra></extra>`;
  return [
    { ...joined((run) => [...edge(run, 1), ...edge(run, -1).reverse()]), mode: "none", fill: "toself", fillcolor: `${colour}30`, hoverinfo: "skip" },
    { ...joined(line), mode: "lines", line: { color: colour, width: 2 }, hovertemplate },
    { ...joined((run) => (run.length === 1 ? line(run) : [])), mode: "markers", marker: { color: colour, size: 5 }, hoverinfo: "skip" },
  ];
}

export function drawTrend(plot, { axis, events, rows, span, now }) {
  if (!window.Plotly) return load();
  const colour = (name) => getComputedStyle(plot).getPropertyValue(`--${name}`).trim();
  const end = Math.max(now, rows.at(-1)?.[TIME] ?? now), seen = rows.filter((row) => row[TIME] >= end - span), runs = unbrokenRuns(seen, span);
  const limits = [["reference_hz", say("trend.baseline"), "faint", "solid"], ["yellow_hz", say("trend.yellow"), "yellow-line", "dash"], ["red_hz", say("trend.red"), "red-line", "dot"]].filter(([key]) => axis[key]);
  const values = [...seen.flatMap((row) => [row[HZ], row[LOWEST]]), ...limits.map(([key]) => axis[key])];
  const dips = seen.filter((row) => row[LOWEST] < 0.98 * row[HZ]);
  const data = [
    ...series(runs, HZ, HZ_STD, 1, colour("accent"), "y", "Hz"),
    ...series(runs, DAMPING, DAMPING_STD, 100, colour("second"), "y2", "%"),
    { x: dips.map((row) => local(row[TIME])), y: dips.map((row) => row[LOWEST]), mode: "markers", marker: { symbol: "triangle-down", color: colour("accent") }, hovertemplate: `${say("trend.lowest")} %{y:.4g} Hz<extra></extra>` },
  ];
  const shapes = [
    ...limits.map(([key, text, name, dash]) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: axis[key], y1: axis[key], layer: "below",
      line: { color: colour(name), width: 1.5, dash }, label: { text, textposition: "start", yanchor: "top", font: { size: 11, color: colour(name) } } })),
    ...events.map(({ start }) => local(Date.parse(start) / 1000)).map((x) => ({ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, layer: "below", line: { color: colour("faint"), width: 1, dash: "dot" } })),
  ];
  const grid = { gridcolor: colour("line"), zeroline: false }, fixedrange = matchMedia("(pointer: coarse)").matches;
  const layout = {
    margin: { l: 46, r: 8, t: 6, b: 56 }, showlegend: false, hovermode: "x", shapes,
    paper_bgcolor: "#0000", plot_bgcolor: "#0000", font: { color: colour("faint"), family: "system-ui, sans-serif", size: 12 },
    xaxis: { ...grid, type: "date", title: { text: say("trend.time", { zone: zoneLabel() }) }, tickformatstops: TICKS, hoverformat: "%Y-%m-%d %H:%M:%S", anchor: "y2", range: [local(end - span), local(end + span / 100)], fixedrange },
    yaxis: { ...grid, domain: [0.32, 1], title: { text: "Hz" }, range: values.length ? [0.93 * Math.min(...values), 1.05 * Math.max(...values)] : [0, 1], fixedrange },
    yaxis2: { ...grid, domain: [0, 0.25], title: { text: `${say("damping")} %` }, range: [0, 150 * Math.max(0.02, ...seen.map((row) => row[DAMPING]))], fixedrange },
  };
  // A plot that is zoomed stands still, until a double click or another span lets it go.
  if (plot.zoomedAt === span) return;
  const first = !plot.on;
  Plotly.react(plot, data, layout, { displayModeBar: false, responsive: true, doubleClick: "reset" });
  Object.assign(plot, { span, zoomedAt: null });
  if (first) plot.on("plotly_relayout", (change) => (plot.zoomedAt = Object.keys(change).some((key) => key.endsWith("range[0]")) ? plot.span : null));
  if (first) plot.on("plotly_doubleclick", () => setTimeout(() => (plot.zoomedAt = null), 100));
}
