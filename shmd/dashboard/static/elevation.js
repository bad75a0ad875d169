// The building from the side: a floor for each sensor, and between them a block that leans by its drift.

import { badge, byId, hint, html, sensorState, show, svg } from "./dom.js";
import { say } from "./words.js";

// Across the drawing, which is 100 wide. A building that is at the yellow limit throughout leans by LEAN.
const LEFT = 6, WIDTH = 56, LEAN = 26, MOST_LEAN = 36;
const HEIGHT_REM = 13;

const drawing = (...shapes) => html("div", { class: "drawing" }, svg("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": true }, shapes));

function axisView(site, { name, sensors, spans }) {
  const total = sensors.at(-1)[1] - sensors[0][1] || 1, rises = spans.map((_, i) => (sensors[i + 1][1] - sensors[i][1]) / total);
  const leans = spans.map((span, i) => LEAN * span.share * rises[i]), scale = Math.min(1, MOST_LEAN / leans.reduce((a, b) => a + b, 0));
  const lefts = leans.reduce((all, lean) => [...all, all.at(-1) + scale * lean], [LEFT]);
  const floor = ([channel, height], i) => html("div", { class: "floor" },
    html("div", { class: "slab" }, html("span", { style: `left: ${lefts[i]}%; width: ${WIDTH}%` })),
    html("div", { class: "sensor" }, html("b", {}, channel), html("span", { class: "hint" }, `${+height.toFixed(1)} m`), sensorState(site, channel)));
  const block = (span, i) => html("div", { class: `span ${span.tag ?? ""}${span.bearings ? " bearings" : ""}`, style: `min-height: ${HEIGHT_REM * rises[i]}rem` },
    drawing(svg("path", { d: `M${lefts[i]} 100h${WIDTH}L${lefts[i + 1] + WIDTH} 0h${-WIDTH}z` })),
    html("div", { class: "drift" }, span.verdict && badge(span.tag, span.verdict), html("div", {}, span.text), html("div", { class: "hint" }, span.remark)));
  const upwards = sensors.flatMap((sensor, i) => [floor(sensor, i), spans[i] && block(spans[i], i)]);
  return html("figure", { class: "elevation" }, html("figcaption", { class: "hint" }, say("axis", { axis: name })), upwards.reverse());
}

export function elevation(site) {
  const { axes, about } = site.elevation;
  show(byId("elevation"), axes.length > 0 && html("section", { class: "card" },
    html("h2", {}, say("elevation")), html("div", { class: "elevations" }, axes.map((axis) => axisView(site, axis))), hint(about)));
}
