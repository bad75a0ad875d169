// One site's page: what it asks for, and when. The panels draw it.

import { ask, repeat } from "./api.js";
import * as brief from "./brief.js";
import { useZone } from "./clock.js";
import { byId, html, show } from "./dom.js";
import { elevation } from "./elevation.js";
import { acknowledge, recordInspection } from "./forms.js";
import * as panels from "./panels.js";
import { drawTrend, forget } from "./trend.js";
import { chosenLanguage, say, speak } from "./words.js";

const DAY = 86400;
const SPANS = [[600, "minutes"], [3600, "hour"], [DAY, "day"], [30 * DAY, "month"], [365 * DAY, "year"], [3650 * DAY, "decade"]];
const WAVEFORMS_MS = 500, HISTORY_MS = 20_000, EVENTS_PER_PAGE = 20;

export class Site {
  constructor(key, session, signal) {
    Object.assign(this, { path: `sites/${key}`, session, span: SPANS[0][0], history: new Map(), trails: new Map(), older: [], waves: null });
    byId("axes").querySelectorAll(".plot").forEach(forget);
    for (const id of ["title", "verdict", "facts", "actions", "elevation", "alarms", "axes", "events", "channels", "storeys", "log"]) show(byId(id));
    const onClick = (id, action) => byId(id).addEventListener("click", ({ target }) => {
      const button = target.closest("button");
      if (button) action(button.dataset);
    }, { signal });
    onClick("alarms", ({ id }) => acknowledge(this.path, this.site.alarms.find((alarm) => alarm.id === id), session));
    onClick("actions", () => recordInspection(this.path, this.site, session));
    onClick("older", () => this.fetchOlder());
    onClick("spans", ({ span }) => {
      Object.assign(this, { span: +span, history: new Map() });
      this.fetchHistory();
    });
    repeat(HISTORY_MS, signal, () => this.fetchHistory());
    repeat(WAVEFORMS_MS, signal, async () => {
      this.waves = document.hidden || this.shown?.outage ? null : await ask(`${this.path}/waveforms`).catch(() => null);
      if (this.shown && !signal.aborted) panels.channels(this.shown, this.waves);
    });
  }

  async fetch() {
    const newest = Math.min(...[...this.trails.values()].map((rows) => rows.at(-1)?.[0] ?? -Infinity));
    const known = Number.isFinite(newest) && newest < this.site.now_s + 60; // unless the recorder's clock went back
    this.site = await ask(known ? `${this.path}?after=${newest}` : this.path);
    for (const [axis, rows] of this.site.trails) {
      const kept = known ? (this.trails.get(axis) ?? []).filter((row) => row[0] <= newest) : [];
      this.trails.set(axis, [...kept, ...rows].slice(-600));
    }
  }

  // Older events were worded when they were fetched.
  switchLanguage() {
    Object.assign(this, { older: [], noneOlder: false });
  }

  async fetchHistory() {
    const { span } = this, { axes } = await ask(`${this.path}/history/${span}`);
    if (span === this.span) this.history = new Map(Object.entries(axes));
  }

  async fetchOlder() {
    const { events } = await ask(`${this.path}/events/${this.events().length}`);
    Object.assign(this, { older: [...this.events(), ...events], noneOlder: events.length < EVENTS_PER_PAGE });
  }

  events() {
    const recent = new Set(this.site.events.map((event) => event.id));
    return [...this.site.events, ...this.older.filter((event) => !recent.has(event.id))];
  }

  draw(amend) {
    if (!this.site) return;
    const site = (this.shown = amend(this.site)), events = this.events();
    speak(chosenLanguage() ?? site.language);
    useZone(site.zone);
    byId("title").textContent = site.name;
    document.title = `${site.label} · ${site.name}`;
    brief.verdict(site);
    brief.facts(site, this.session.may_acknowledge);
    brief.alarms(site, this.session.may_acknowledge);
    brief.history(events, site.inspections, this.path);
    elevation(site);
    panels.channels(site, this.waves);
    panels.storeys(site);
    panels.log(site);
    byId("older").hidden = events.length < EVENTS_PER_PAGE || Boolean(this.noneOlder);
    show(byId("spans"), SPANS.map(([span, words]) => html("button", { "data-span": span, "aria-pressed": span === this.span }, say(`period.${words}`))));
    this.drawAxes(site, events);
  }

  drawAxes(site, events) {
    const holder = byId("axes");
    byId("no-axes").hidden = site.axes.length > 0;
    if (holder.children.length !== site.axes.length) {
      holder.querySelectorAll(".plot").forEach(forget);
      holder.replaceChildren(...site.axes.map(() => html("div", { class: "axis" }, html("div", { class: "figures" }), html("div", { class: "plot" }))));
    }
    site.axes.forEach((axis, index) => {
      const [figures, plot] = holder.children[index].children;
      const trail = this.span <= 3600 ? (this.trails.get(axis.name) ?? []) : [];
      // The daemon's history fills in wherever the dashboard was not listening.
      const heard = new Set(trail.flatMap(([time]) => [-1, 0, 1].map((step) => Math.floor(time) + step)));
      const stored = (this.history.get(axis.name) ?? []).filter(([time]) => !heard.has(Math.floor(time)));
      show(figures, panels.figures(axis));
      drawTrend(plot, { axis, events, rows: [...stored, ...trail].sort((a, b) => a[0] - b[0]), span: this.span, now: site.now_s });
    });
  }
}
