// The two things that a person can put on record: that an alarm was seen, and what an inspection found.

import { ask } from "./api.js";
import { badge, byId, html } from "./dom.js";
import { say } from "./words.js";

function open(op, path, subject, session, fixed = {}) {
  const dialog = byId(op), form = dialog.querySelector("form"), error = form.querySelector(".error"), { by, note, cancel } = form.elements;
  form.querySelector(".subject").textContent = subject;
  error.textContent = note.value = "";
  by.value ||= session.user ?? "";
  cancel.onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    try {
      await ask(`${path}/${op}`, { op, ...fixed, ...Object.fromEntries(new FormData(form)) });
      dialog.close();
    } catch (failure) {
      error.textContent = failure.status < 500 ? failure.message : say("form.unanswered");
    }
    event.submitter.disabled = false;
  };
  dialog.showModal();
}

export const acknowledge = (path, alarm, session) => open("ack", path, alarm.message, session, { id: alarm.id });

// No tag is chosen beforehand, so that a hasty tap cannot lift a red one.
export function recordInspection(path, site, session) {
  byId("choices").replaceChildren(...["green", "yellow", "red"].map((tag) =>
    html("label", { class: "choice" }, html("input", { type: "radio", name: "tag", value: tag, required: "" }), badge(tag, say(`inspect.${tag}`)))));
  open("inspection", path, site.name, session);
}
