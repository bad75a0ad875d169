// The page's language, and its words. The viewer's choice is kept in the browser; until there is one, the site's holds.

const KEPT = "shmd-language", NAMES = { en: "English", ja: "日本語" };
let catalogues = {}, language, chosen;
try {
  chosen = localStorage.getItem(KEPT);
} catch {} // a browser may forbid storage

export const chosenLanguage = () => chosen;
export const say = (key, values = {}) => catalogues[language]?.[key]?.replace(/\{(\w+)\}/g, (_, name) => values[name]);

export function speak(wanted) {
  if (wanted === language) return;
  document.documentElement.lang = language = wanted;
  for (const element of document.querySelectorAll("[data-say]")) element.textContent = say(element.dataset.say);
  for (const element of document.querySelectorAll("[data-label]")) element.ariaLabel = say(element.dataset.label);
  const button = document.getElementById("language"), other = language === "ja" ? "en" : "ja";
  Object.assign(button, { textContent: NAMES[other], lang: other, hidden: false });
}

export async function loadWords(onSwitch) {
  const served = await (await fetch("words", { signal: AbortSignal.timeout(10_000) })).json();
  catalogues = served.catalogues;
  if (!Object.hasOwn(catalogues, chosen)) chosen = null;
  speak(chosen ?? served.language);
  document.getElementById("language").onclick = ({ target }) => {
    speak((chosen = target.lang));
    try {
      localStorage.setItem(KEPT, chosen);
    } catch {}
    onSwitch?.();
  };
}
