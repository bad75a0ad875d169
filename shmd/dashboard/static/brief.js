// The top of a site's page, for its manager: the tag, what to do, since when and why, the alarms and the history.

import { age, badge, byId, hint, html, icon, number, severity, show } from "./dom.js";
import { say } from "./words.js";

const MOST_REASONS = 3; // before the rest fold away, so that they do not fill a phone's screen

export function verdict(site) {
  const stale = site.outage && (site.tag_note || site.last_data);
  show(byId("verdict"), html("div", { class: `verdict ${site.level}` },
    html("div", { class: "tag", role: "status" },
      icon(site.level),
      html("div", {}, html("div", { class: "label" }, site.label), html("h2", {}, site.headline))),
    html("p", { class: "advice" }, html("b", {}, say("to_do")), site.advice),
    !stale && html("div", { class: "age" }, site.tag_note && html("b", {}, site.tag_note), html("span", {}, age(site))),
    stale && html("div", { class: "stale" },
      html("b", {}, icon("silent"), say("stale")),
      site.tag_note && html("b", {}, site.tag_note),
      site.outage !== site.headline && html("span", {}, site.outage),
      site.last_data && html("span", {}, say("stale.as_of", { time: site.last_data })),
      site.age_s != null && html("span", {}, age(site)))));
}

export function facts(site, mayRecord) {
  const lines = (some) => some.map((line) => html("p", {}, line));
  show(byId("facts"), site.facts.map(({ key, title, lines: all }) => html("div", { class: `fact ${key}` },
    html("dt", {}, title),
    html("dd", {}, lines(all.slice(0, MOST_REASONS)),
      all.length > MOST_REASONS && html("details", {}, html("summary", {}, say("more", { count: all.length - MOST_REASONS })), lines(all.slice(MOST_REASONS)))))));
  const action = site.takes_inspections === false ? hint(say("inspect.old")) : html("button", {}, say("inspect"));
  show(byId("actions"), mayRecord && action);
  byId("brief").hidden = !site.facts.length && !mayRecord;
}

export const signature = ({ by, note }) => by && html("div", { class: "hint note" }, say("by", { by }), note && `: ${note}`);

export function alarms(site, mayAcknowledge) {
  const rows = site.alarms.map((alarm) => html("div", { class: "alarm" },
    severity(alarm),
    html("div", {}, alarm.message, " ", html("span", { class: "hint time" }, alarm.when), signature(alarm)),
    alarm.state === "acknowledged" ? html("span", { class: "hint" }, say("alarm.acknowledged")) : mayAcknowledge && html("button", { "data-id": alarm.id }, say("ack"))));
  const troubles = [site.trouble && !site.outage && say("trouble", { cause: site.trouble }), site.unkept && say("unkept")];
  show(byId("alarms"),
    rows.length > 0 && html("section", { class: "card" }, html("h2", {}, say("alarms")), rows),
    troubles.map((text) => text && html("p", { class: "card error" }, text)));
}

function eventRow(event, path) {
  if (event.state === "open") return html("div", { class: "row" }, badge("shaking", say("history.open")), " ", html("b", {}, event.when));
  return html("div", { class: "row" },
    html("div", { class: "heading" },
      html("span", {}, badge(event.tag, say(`tag.${event.tag}`)), " ", html("b", { class: "time" }, event.when)),
      html("a", { href: `api/${path}/reports/${encodeURIComponent(event.id)}`, target: "_blank" }, say("history.report"))),
    event.intensity.map((line) => html("div", {}, line)),
    html("details", {}, html("summary", {}, say("history.findings")), html("ul", {}, event.reasons.map((reason) => html("li", {}, reason)))),
    Object.entries(event.axes).map(([axis, found]) => html("div", { class: "hint" }, say("history.axis", {
      axis, before: number(found.frequency_before_hz), after: number(found.frequency_after_hz),
      drift: number(found.peak_drift_ratio, 2, 100), ground: number(found.peak_base_acceleration_m_s2, 2),
    }))));
}

const inspectionRow = (inspection) => html("div", { class: "row inspection" },
  badge(inspection.tag, say(`tag.${inspection.tag}`)), " ", html("b", { class: "time" }, inspection.when), " ", html("b", { class: "time" }, say("inspection")), signature(inspection));

export function history(events, inspections, path) {
  const dated = [...events.map((event) => [event.start, eventRow(event, path)]), ...inspections.map((one) => [one.time, inspectionRow(one)])];
  const rows = dated.sort(([a], [b]) => Date.parse(b) - Date.parse(a)).map(([, row]) => row);
  show(byId("events"), rows.length ? rows : hint(say("history.none")));
}
