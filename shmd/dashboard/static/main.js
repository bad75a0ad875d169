// Chooses the view, keeps it fresh, and makes sure that a page which hears nothing stops looking well.

import { ask, repeat } from "./api.js";
import { dateAndTime, timeOfDay, useZone } from "./clock.js";
import { byId, icon, show } from "./dom.js";
import { Overview } from "./overview.js";
import { Site } from "./site.js";
import { loadWords, say } from "./words.js";

const POLL_MS = 1000, LOST_MS = 4000, RENEW_MS = 600_000;
let session, view, leaving, heardAt = Date.now();

function withoutContact(site) {
  const axes = site.axes.map((axis) => ({ ...axis, state: "unavailable", frequency_hz: null, damping: null }));
  const channels = site.channels?.map(([name]) => [name, "no data"]);
  const age_s = site.age_s == null ? null : site.age_s + (Date.now() - heardAt) / 1000;
  return { ...site, axes, channels, age_s, ...site.if_lost };
}

function watch() {
  // The wall clock, since a phone's others stand still while it sleeps.
  const lost = Math.abs(Date.now() - heardAt) > LOST_MS;
  byId("clock").textContent = timeOfDay(Date.now());
  byId("lost").hidden = !lost;
  if (lost) {
    show(byId("lost"), icon("silent"), say("lost", { time: dateAndTime(heardAt) }));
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
  useZone();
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
  if (!session) await loadWords(() => view?.switchLanguage?.());
  session = await ask("renew");
  byId("logout").hidden = !session.user;
  if (JSON.stringify(session) !== known) route();
});
