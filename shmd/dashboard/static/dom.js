// Elements are built from text nodes, never from markup, so nothing that a daemon or a user says can become HTML.

import { say } from "./words.js";

export const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat(2).filter(Boolean));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Changes only what differs, so that a click, the focus and selected text survive each second's update.
export function show(parent, ...children) {
  const wanted = [...html("div", {}, ...children).childNodes];
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.localName === "details" && node.localName === "details") show(old, [...node.childNodes]); // stays open
    else if (node.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(node.cloneNode())) show(old, [...node.childNodes]);
    else old.replaceWith(node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// Each level has a shape of its own, for those who cannot tell the colours apart.
const CIRCLE = "M12 2a10 10 0 1 0 0 20a10 10 0 1 0 0-20";
const SHAPES = {
  red: "M8 2h8l6 6v8l-6 6H8l-6-6V8zM7 12h10",
  yellow: "M12 3L22.5 21h-21zM12 10v5M12 18v.01",
  shaking: "M1 12h4l2-7l4 15l4-17l3 12l1-3h4",
  silent: `${CIRCLE}M5 5l14 14`,
  unknown: "M12 1l11 11l-11 11L1 12zM9.5 10a2.5 2.5 0 1 1 2.5 2.5v1M12 16.5v.01",
  attention: "M3 3h18v18H3zM12 7v6M12 17v.01",
  green: `${CIRCLE}M7 12.5l3.5 3.5l6.5-7`,
  info: `${CIRCLE}M12 11v6M12 7.5v.01`,
};
export const icon = (level) => svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": true }, svg("path", { d: SHAPES[level] }));
export const badge = (level, text) => html("span", { class: `badge ${level}` }, icon(level), text);
export const severity = (alarm) => badge({ critical: "red", warning: "yellow", info: "info" }[alarm.severity], say(`severity.${alarm.severity}`));
export const hint = (...text) => html("p", { class: "hint" }, text);

export const number = (value, digits = 3, scale = 1) => (value == null ? "–" : (value * scale).toPrecision(digits).replace(/.*e\+.*/, (text) => String(+text)));

export function age({ age_s, outage, data_note }) {
  if (data_note && !outage) return data_note;
  if (age_s == null) return say("age.none");
  if (age_s < 3 && !outage) return say("age.live");
  const [size, unit] = [[86400, "days"], [3600, "hours"], [60, "minutes"]].find(([size]) => age_s >= 2 * size) ?? [1, "seconds"];
  return say(`age.${unit}`, { count: Math.floor(age_s / size) });
}

// `ok` says only that samples arrive, so it is not green until the sensor has been seen to follow the building.
export function sensorState(site, name) {
  const fault = new Map(site.channels).get(name) ?? "no data";
  if (fault === "ok") return site.verified.includes(name) ? badge("green", say("channel.verified")) : badge("info", say("channel.ok"));
  return badge(fault === "no data" ? "silent" : "attention", say(`channel.${fault}`) ?? fault);
}

export function change(axis) {
  if (axis.frequency_hz == null || !axis.reference_hz) return "";
  const percent = 100 * (axis.frequency_hz / axis.reference_hz - 1);
  return `${percent < 0 ? "−" : "+"}${Math.abs(percent).toFixed(1)} %`;
}
