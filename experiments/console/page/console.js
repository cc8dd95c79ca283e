// What the server cannot see or do for itself: the keys, the typing, the address and the clipboard.

const FIELD = "select, textarea, input:not([type=range])";
const CLICKER = ["PageDown", "PageUp"];

let isPointing = false;
addEventListener("pointerdown", () => (isPointing = true));

function leave(field, event) {
  if (event.key === "Escape" && field.matches("input") && field.isBeingTyped) {
    field.value = field.accepted ?? "";
  }
  event.preventDefault(); // or Esc would close the dialog too
  field.blur();
}

addEventListener("keydown", (event) => {
  isPointing = false;
  const { key, target } = event;
  const field = target.closest(FIELD);
  const isText = target.matches("textarea");
  const isShortcut = event.ctrlKey || event.altKey || event.metaKey;
  if (isText && isShortcut && key === "Enter") {
    leave(field, event);
    return document.querySelector(".editor .prepared").click();
  }
  if (field && (key === "Escape" || (key === "Enter" && !isText))) return leave(field, event);
  if (isText || document.querySelector("dialog[open]")) return;
  if (isShortcut && !event.getModifierState("AltGraph")) return;
  if (CLICKER.includes(key)) leave(target, event); // it would also turn a pot or a list
  else if (field || (key.startsWith("Arrow") && target.matches("input"))) return;
  emitEvent("key", key.toLowerCase());
});

// A list that kept the focus after a click would take the next key for a choice of its own.
addEventListener("change", (event) => {
  if (isPointing && event.target.matches("select")) event.target.blur();
});

// A value from the server must not replace one that is half typed.
for (const kind of ["input", "change", "focusout"]) {
  addEventListener(kind, ({ target }) => {
    if (kind === "change") target.accepted = target.value;
    target.isBeingTyped = kind === "input" && target.matches("textarea, input:not([type=range])");
  });
}

let retry;
window.showAddress = (query) => {
  clearTimeout(retry);
  try {
    history.replaceState(null, "", "?" + query);
  } catch {
    retry = setTimeout(showAddress, 1000, query); // Safari limits how often, and a pot turns fast
  }
};

window.copyLink = async (query) => {
  const link = `${location.origin}${location.pathname}?${query}`;
  const button = document.querySelector(".copy");
  try {
    await navigator.clipboard.writeText(link);
    button.dataset.done = "";
    setTimeout(() => delete button.dataset.done, 2000);
  } catch {
    prompt("Copy this link:", link);
  }
};

window.showMistake = () => document.querySelector(".marked .mistake").scrollIntoView({ block: "nearest" });

addEventListener("pagehide", () => emitEvent("goodbye"));
