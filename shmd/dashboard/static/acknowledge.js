import { ask } from "./api.js";
import { byId } from "./dom.js";

export function acknowledge(path, alarm, session) {
  const dialog = byId("ack"), form = dialog.querySelector("form"), { by, note } = form.elements;
  byId("ack-message").textContent = alarm.message;
  byId("ack-error").textContent = note.value = "";
  by.value ||= session.user ?? "";
  byId("ack-cancel").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    try {
      await ask(`${path}/ack`, { op: "ack", id: alarm.id, by: by.value, note: note.value });
      dialog.close();
    } catch (error) {
      byId("ack-error").textContent = error.status ? error.message : "The dashboard cannot be reached. Try again.";
    }
    event.submitter.disabled = false;
  };
  dialog.showModal();
}
