import { ask } from "./api.js";
import { age, badge, byId, change, html, icon, number, show } from "./dom.js";

const COUNTED = { red: "red", yellow: "yellow", shaking: "shaking", silent: "not heard", unknown: "without a verdict", attention: "needing attention", green: "with no alarm" };
const MANY = 12; // sites, beyond which those that are well take less room

function tile(site, crowded) {
  const small = crowded && site.level === "green", count = site.alarms.length;
  const readings = site.axes.filter((axis) => axis.frequency_hz != null).map((axis) =>
    html("span", {}, `${axis.name} ${number(axis.frequency_hz)} Hz ${axis.state === "holding" ? "(held)" : change(axis)}`));
  return html("a", { class: `tile ${site.level}${small ? " small" : ""}`, href: `#site/${site.key}` },
    html("div", { class: "band" }, icon(site.level), site.label),
    html("h2", {}, site.name),
    !small && html("p", {}, site.headline),
    !small && count > 0 && html("p", { class: "first-alarm" }, html("b", {}, count > 1 ? `${count} alarms: ` : "1 alarm: "), site.alarms[0].message),
    html("div", { class: "hint foot" }, html("span", {}, age(site.age_s)), small ? count > 0 && html("span", {}, `${count} info`) : readings));
}

export class Overview {
  constructor(session) {
    this.title = byId("title").textContent = session.title;
    this.sites = [];
    this.draw((site) => site);
  }

  async fetch() {
    this.sites = (await ask("sites")).sites;
  }

  draw(amend) {
    const sites = this.sites.map(amend), tiles = (some) => some.map((site) => tile(site, sites.length > MANY));
    const counts = Object.entries(COUNTED).map(([level, words]) => [level, words, sites.filter((site) => site.level === level).length]);
    show(byId("counts"), counts.map(([level, words, count]) => count > 0 && badge(level, `${count} ${words}`)));
    const well = sites.length > MANY ? sites.filter((site) => site.level === "green") : [];
    show(byId("tiles"),
      html("div", { class: "tiles" }, tiles(sites.filter((site) => !well.includes(site)))),
      html("div", { class: "tiles dense" }, tiles(well)));
    document.title = sites[0] && sites[0].level !== "green" ? `${sites[0].label} · ${this.title}` : this.title;
  }
}
