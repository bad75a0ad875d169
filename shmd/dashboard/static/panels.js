// The parts of a site's page, each drawn from what the server last said.

import { age, badge, byId, change, html, icon, number, severity, show, svg, when } from "./dom.js";

const STATES = { tracking: "Tracking the shaking", ambient: "From ambient sway", holding: "As last measured", unavailable: "Not available" };
const REFERENCES = { baseline: "earlier earthquakes", configured: "the configured model", "first seconds": "the event's first seconds" };
const SMALLEST_SCALE = 0.002; // m/s², so that a still building's noise does not look like an earthquake
const hint = (text) => html("p", { class: "hint" }, text);

export function verdict(site, events) {
  const event = ["red", "yellow", "unknown", "green"].includes(site.level) && events.find(({ id }) => id === site.standing?.event);
  show(byId("verdict"), html("div", { class: `verdict ${site.level}` },
    icon(site.level),
    html("div", {},
      html("div", { class: "label" }, site.label),
      html("h2", {}, site.headline),
      html("p", {}, site.advice),
      site.outage && site.outage !== site.headline && html("p", {}, html("b", {}, `${site.outage}, so this may be out of date.`))),
    html("div", { class: "age" }, html("div", {}, age(site.age_s)), event && html("div", {}, `Event of ${when(event.start)}`))));
}

const acknowledgement = (alarm) => alarm.by && html("div", { class: "hint" }, `By ${alarm.by}`, alarm.note && `: ${alarm.note}`);

export function alarms(site, mayAcknowledge) {
  const rows = site.alarms.map((alarm) => html("div", { class: "alarm" },
    severity(alarm),
    html("div", {}, alarm.message, " ", html("span", { class: "hint" }, when(alarm.time)), acknowledgement(alarm)),
    alarm.state === "acknowledged" ? html("span", { class: "hint" }, "Acknowledged") : mayAcknowledge && html("button", { "data-id": alarm.id }, "Acknowledge")));
  const trouble = site.trouble && !site.outage && html("p", { class: "card error" }, `History and acknowledging are not available. ${site.trouble}`);
  show(byId("alarms"), rows.length > 0 && html("section", { class: "card", "aria-label": "Active alarms" }, rows), trouble);
}

export function log(site) {
  const rows = site.log.map((alarm) => html("div", { class: "row" },
    html("div", { class: "hint" }, `${when(alarm.time)} · ${alarm.severity} · ${alarm.state}`), alarm.message, acknowledgement(alarm)));
  show(byId("log"), rows.length ? rows : hint("None."));
}

export function figures(axis) {
  const figure = (title, value, unit, remark) =>
    html("div", {}, html("div", { class: "hint" }, title), html("div", { class: "figure" }, value, html("small", {}, ` ${unit}`)), html("div", { class: "hint" }, remark));
  const spread = (value, std, digits, scale) => (value == null ? "" : `± ${number(std, digits, 2 * scale)} `);
  const reference = axis.reference_hz ? `${number(axis.reference_hz)} Hz, ${axis.learned ? "learned" : "configured"}` : "Still being learned";
  return [
    figure(`Axis ${axis.name}`, number(axis.frequency_hz), `${spread(axis.frequency_hz, axis.frequency_std_hz, 1, 1)}Hz`, STATES[axis.state]),
    figure("From the baseline", change(axis) || "–", "", reference),
    figure("Damping", number(axis.damping, 2, 100), `${spread(axis.damping, axis.damping_std, 1, 100)}%`, "Sets no alarm"),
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
  byId("scale").textContent = steps.size ? `Last 30 s, ± ${number(scale, 2)} m/s²` : "";
  show(byId("channels"), site.channels.toReversed().map(([name, fault]) => html("div", { class: "channel" },
    html("div", {}, html("div", { class: "name" }, name), badge(fault === "ok" ? "green" : fault === "no data" ? "silent" : "attention", fault)),
    waveform(steps.get(name) ?? [], scale, Math.round(30 / (waves?.step_s || 0.1))))));
}

export function storeys(site) {
  show(byId("storeys"), site.storeys.map(({ axis, start, open, reference, rows }) => {
    const value = (row) => (reference ? row.share : row.stiffness_n_m), most = Math.max(reference ? 1 : 0, ...rows.map(value));
    const words = (row) => value(row) == null ? "not measured"
      : reference ? `${Math.round(100 * row.share)} ± ${Math.ceil(200 * row.share_std)} %` : `${number(row.stiffness_n_m, 3, 1e-6)} MN/m`;
    return html("section", { class: "card" },
      html("h2", {}, `Storey stiffness, axis ${axis}`),
      rows.map((row) => html("div", { class: `storey${row.weakened ? " weakened" : ""}` },
        html("span", {}, String(row.storey)),
        html("div", { class: "bar" }, html("div", { style: `width: ${(100 * value(row)) / most}%` }, row.weakened && "weakened")),
        html("span", {}, words(row)))),
      hint([`${open ? "A rough value, during" : "After the strong motion of"} the event of ${when(start)}.`,
        reference ? ` Compared with ${REFERENCES[reference]}.` : " No earlier stiffness is known.",
        rows.some((row) => row.together > 1) && " Storeys between the same two sensors cannot be told apart."]));
  }));
}

export function events(list, path) {
  const rows = list.map((event) => html("div", { class: "row" },
    html("div", { class: "heading" },
      html("span", {}, event.state === "open" ? badge("shaking", "under way") : badge(event.tag, event.tag), " ", html("b", {}, when(event.start))),
      event.state !== "open" && html("a", { href: `api/${path}/reports/${encodeURIComponent(event.id)}`, target: "_blank" }, "Report")),
    event.state !== "open" && event.tag !== "green" && html("ul", {}, event.reasons.map((reason) => html("li", {}, reason))),
    event.state !== "open" && Object.entries(event.axes).map(([name, axis]) => html("div", { class: "hint" },
      `${name}: ${number(axis.frequency_before_hz)} → ${number(axis.frequency_after_hz)} Hz, drift ${number(axis.peak_drift_ratio, 2, 100)} %, ground ${number(axis.peak_base_acceleration_m_s2, 2)} m/s²`))));
  show(byId("events"), rows.length ? rows : hint("None has been recorded."));
}
