// What the server cannot see for itself: the keys, the typing, and the closing of the tab.

let isPointing = false;
addEventListener("pointerdown", () => (isPointing = true));

addEventListener("keydown", (event) => {
  isPointing = false;
  const isShortcut = event.ctrlKey || event.altKey || event.metaKey;
  const isTyping = event.target.closest("select, input:not([type=range]), dialog");
  if (!isTyping && (!isShortcut || event.getModifierState("AltGraph"))) {
    emitEvent("key", event.key.toLowerCase());
  }
});

// A list that kept the focus after a click would take the next key for a choice of its own.
addEventListener("change", (event) => {
  if (isPointing && event.target.matches("select")) event.target.blur();
});

// A value from the server must not replace one that is half typed.
for (const kind of ["input", "change", "focusout"]) {
  addEventListener(kind, ({ target }) => {
    target.isBeingTyped = kind === "input" && target.matches("input:not([type=range])");
  });
}

addEventListener("pagehide", () => emitEvent("goodbye"));
