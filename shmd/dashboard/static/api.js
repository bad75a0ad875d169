import { OWN_ZONE } from "./clock.js";
import { chosenLanguage } from "./words.js";

const PATIENCE_MS = 5000;

export async function ask(path, body) {
  const posted = body && { method: "POST", body: JSON.stringify(body), headers: { "X-Shmd-Page": "1" } };
  const viewer = new URLSearchParams({ zone: OWN_ZONE, language: chosenLanguage() ?? "" });
  const response = await fetch(`api/${path}${path.includes("?") ? "&" : "?"}${viewer}`, { ...posted, signal: AbortSignal.timeout(PATIENCE_MS) });
  if (response.status === 401) location.assign("login");
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.json();
}

// Runs a task until `signal` aborts, whatever fails on the way.
export async function repeat(milliseconds, signal, task) {
  while (!signal.aborted) {
    let wait = milliseconds;
    try {
      await task();
    } catch (error) {
      console.warn(error);
      wait = Math.min(wait, 2000);
    }
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}
