// The engineer's part of a site's page, each panel drawn from what the server last said.

import { signature } from "./brief.js";
import { byId, change, hint, html, number, sensorState, show, svg } from "./dom.js";
import { say } from "./words.js";

const SMALLEST_SCALE = 0.002; // m/s², so that a still building's noise does not look like an earthquake

export function log(site) {
  const rows = site.log.map((alarm) => html("div", { class: "row" },
    html("div", { class: "hint" }, [alarm.when, say(`severity.${alarm.severity}`), say(`alarm.${alarm.state}`)].join(" · ")), alarm.message, signature(alarm)));
  show(byId("log"), rows.length ? rows : hint(say("log.none")));
}

export function figures(axis) {
  const figure = (title, value, unit, remark) =>
    html("div", {}, html("div", { class: "hint" }, title), html("div", { class: "figure" }, value, html("small", {}, ` ${unit}`)), html("div", { class: "hint" }, remark));
  const spread = (value, std, digits, scale) => (value == null ? "" : `± ${number(std, digits, 2 * scale)} `);
  const reference = axis.reference_hz ? say(axis.learned ? "baseline.learned" : "baseline.configured", { hz: number(axis.reference_hz) }) : say("baseline.none");
  return [
    figure(say("axis", { axis: axis.name }), number(axis.frequency_hz), `${spread(axis.frequency_hz, axis.frequency_std_hz, 1, 1)}Hz`, say(`state.${axis.state}`)),
    figure(say("change"), change(axis) || "–", "", reference),
    figure(say("damping"), number(axis.damping, 2, 100), `${spread(axis.damping, axis.damping_std, 1, 100)}%`, say("damping.hint")),
  ];
}

function waveform(steps, scale, slots) {
  const y = (value) => (50 - (48 * value) / scale).toFixed(1), first = slots - steps.length;
  const path = steps.map((step, i) => (step ? `${steps[i - 1] ? "L" : "M"}${first + i} ${y(step[i % 2])}V${y(step[1 - (i % 2)])}` : "")).join("");
  return svg("svg", { class: "wave", viewBox: `0 0 ${slots} 100`, preserveAspectRatio: "none", "aria-hidden": true }, svg("path", { d: path }));
}

export function channels(site, waves) {
  const steps = new Map(Object.entries(site.outage ? {} : (waves?.channels ?? {})));
  const peak = (name) => Math.max(0, ...(steps.get(name) ?? []).flat().map(Math.abs));
  const scale = Math.max(SMALLEST_SCALE, ...site.channels.map(([name, fault]) => (fault === "ok" ? peak(name) : 0)));
  byId("scale").textContent = steps.size ? say("sensors.scale", { scale: number(scale, 2) }) : "";
  show(byId("channels"), site.channels.toReversed().map(([name]) => html("div", { class: "channel" },
    html("div", {}, html("div", { class: "name" }, name), sensorState(site, name)),
    waveform(steps.get(name) ?? [], scale, Math.round(30 / (waves?.step_s || 0.1))))));
}

export function storeys(site) {
  show(byId("storeys"), site.storeys.map(({ axis, when, open, reference, rows }) => {
    const value = (row) => (reference ? row.share : row.stiffness_n_m), most = Math.max(reference ? 1 : 0, ...rows.map(value));
    const words = (row) => value(row) == null ? say("storeys.unmeasured")
      : reference ? `${Math.round(100 * row.share)} ± ${Math.ceil(200 * row.share_std)} %` : `${number(row.stiffness_n_m, 3, 1e-6)} MN/m`;
    return html("section", { class: "card" },
      html("h2", {}, say("storeys", { axis })),
      rows.map((row) => html("div", { class: `storey${row.weakened ? " weakened" : ""}` },
        html("span", {}, String(row.storey)),
        html("div", { class: "bar" }, html("div", { style: `width: ${(100 * value(row)) / most}%` }, row.weakened && say("storeys.weakened"))),
        html("span", {}, words(row)))),
      hint(say(open ? "storeys.during" : "storeys.after", { time: when }), " ", say(`storeys.${reference ?? "no_reference"}`), " ",
        rows.some((row) => row.together > 1) && say("storeys.together")));
  }));
}
