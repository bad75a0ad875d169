// Chooses the view, keeps it fresh, and makes sure that a page which hears nothing stops looking well.

import { ask, repeat } from "./api.js";
import { byId, icon, show, when } from "./dom.js";
import { Overview } from "./overview.js";
import { Site } from "./site.js";

const POLL_MS = 1000, LOST_MS = 4000, RENEW_MS = 600_000;
let session, view, leaving, heardAt = Date.now();

function withoutContact(site) {
  const axes = site.axes.map((axis) => ({ ...axis, state: "unavailable", frequency_hz: null, damping: null }));
  const channels = site.channels?.map(([name]) => [name, "no data"]);
  const age_s = site.age_s == null ? null : site.age_s + (Date.now() - heardAt) / 1000;
  const outage = "This page cannot reach the dashboard";
  const verdict = ["red", "yellow"].includes(site.level)
    ? { label: `${site.label.split(",")[0]}, no contact` }
    : { level: "silent", label: "No contact", headline: outage, advice: "Nothing here says how the building is now." };
  return { ...site, axes, channels, age_s, outage, ...verdict };
}

function watch() {
  // The wall clock, since a phone's others stand still while it sleeps.
  const lost = Math.abs(Date.now() - heardAt) > LOST_MS;
  byId("clock").textContent = new Date().toLocaleTimeString();
  byId("lost").hidden = !lost;
  if (lost) {
    show(byId("lost"), icon("silent"), `No connection to the dashboard since ${when(heardAt)}. Trying again.`);
    view?.draw(withoutContact);
  }
}

function route() {
  leaving?.abort();
  leaving = new AbortController();
  const { signal } = leaving, key = /^#site\/(\w+)$/.exec(location.hash)?.[1] ?? session.only;
  byId("overview").hidden = Boolean(key);
  byId("site").hidden = !key;
  byId("back").hidden = !key || Boolean(session.only);
  const current = (view = key ? new Site(key, session, signal) : new Overview(session));
  scrollTo(0, 0);
  repeat(POLL_MS, signal, async () => {
    await current.fetch().catch((error) => {
      if (error.status === 404) location.replace("./");
      throw error;
    });
    if (signal.aborted) return;
    current.draw((site) => site);
    heardAt = Date.now();
    watch();
  });
}

setInterval(watch, 500);
document.addEventListener("visibilitychange", watch);
addEventListener("hashchange", () => session && route());
repeat(RENEW_MS, new AbortController().signal, async () => {
  const known = JSON.stringify(session);
  session = await ask("renew");
  byId("logout").hidden = !session.user;
  if (JSON.stringify(session) !== known) route();
});
