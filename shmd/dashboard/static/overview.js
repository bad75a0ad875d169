import { ask } from "./api.js";
import { age, badge, byId, change, html, icon, number, show } from "./dom.js";
import { chosenLanguage, say, speak } from "./words.js";

const LEVELS = ["red", "yellow", "shaking", "silent", "unknown", "attention", "green"];
const MANY = 12; // sites, beyond which those that are well take less room

function tile(site, crowded) {
  const small = crowded && site.level === "green", count = site.alarms.length;
  const readings = site.axes.filter((axis) => axis.frequency_hz != null).map((axis) =>
    html("span", {}, `${axis.name} ${number(axis.frequency_hz)} Hz ${axis.state === "holding" ? say("held") : change(axis)}`));
  return html("a", { class: `tile ${site.level}${small ? " small" : ""}`, href: `#site/${site.key}` },
    html("div", { class: "band" }, icon(site.level), site.label),
    html("h2", {}, site.name),
    !small && html("p", {}, site.headline),
    site.tag_note && html("p", { class: "tag-note" }, site.outage && html("b", {}, say("stale"), " · "), site.tag_note),
    !small && count > 0 && html("p", { class: "first-alarm" }, html("b", {}, say(count > 1 ? "alarms.many" : "alarms.one", { count })), site.alarms[0].message),
    html("div", { class: "hint foot" }, html("span", {}, age(site)), small ? count > 0 && html("span", {}, say("alarms.info", { count })) : readings));
}

export class Overview {
  constructor(session) {
    this.title = byId("title").textContent = session.title;
    this.sites = [];
    this.draw((site) => site);
  }

  async fetch() {
    const { sites, language } = await ask("sites");
    this.sites = sites;
    speak(chosenLanguage() ?? language);
  }

  draw(amend) {
    const sites = this.sites.map(amend), tiles = (some) => some.map((site) => tile(site, sites.length > MANY));
    const counts = LEVELS.map((level) => [level, sites.filter((site) => site.level === level).length]);
    show(byId("counts"), counts.map(([level, count]) => count > 0 && badge(level, say(`count.${level}`, { count }))));
    const well = sites.length > MANY ? sites.filter((site) => site.level === "green") : [];
    show(byId("tiles"),
      html("div", { class: "tiles" }, tiles(sites.filter((site) => !well.includes(site)))),
      html("div", { class: "tiles dense" }, tiles(well)));
    document.title = sites[0] && sites[0].level !== "green" ? `${sites[0].label} · ${this.title}` : this.title;
  }
}
