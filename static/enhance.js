// Conveniences only. Each button stays hidden unless this script can make it work.
"use strict";

function offer(selector, available, action) {
  if (!available) return;
  for (const button of document.querySelectorAll(selector)) {
    button.hidden = false;
    button.setAttribute("aria-live", "polite");
    button.addEventListener("click", async () => {
      const label = (button.dataset.label ??= button.textContent);
      try {
        button.textContent = (await action(button)) ?? label;
      } catch {
        button.textContent = "That did not work";
      }
      setTimeout(() => (button.textContent = label), 1500);
    });
  }
}

// Browsers offer the clipboard only to https pages, so others use the older command.
function copyByCommand(text) {
  const supply = (event) => {
    event.clipboardData.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", supply);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", supply);
  if (!copied) throw new Error("The browser refused to copy.");
}

offer("[data-copy]", true, async (button) => {
  if (navigator.clipboard) await navigator.clipboard.writeText(button.dataset.copy);
  else copyByCommand(button.dataset.copy);
  return "Copied";
});

offer("[data-handle]", navigator.registerProtocolHandler, (button) => {
  navigator.registerProtocolHandler("web+xri", button.dataset.handle);
  return "Confirm in your browser";
});

offer("[data-post]", true, async (button) => {
  const response = await fetch(button.dataset.post, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: button.dataset.body,
  });
  const result = button.closest("article").querySelector("[data-result]");
  result.textContent = JSON.stringify(await response.json(), null, 2);
  result.hidden = false;
});

offer("[data-line]", true, (button) => {
  const box = document.getElementById("document");
  const lines = box.value.split("\n").slice(0, Number(button.dataset.line));
  const end = lines.join("\n").length;
  // A browser scrolls to the caret when the box takes the focus, and not when text is selected.
  box.setSelectionRange(end, end);
  box.focus();
  box.setSelectionRange(end - lines.at(-1).length, end);
});

// After a fresh look, reloading shows what visitors get, and does not post the form again.
const address = document.querySelector("[data-address]")?.dataset.address;
if (address) history.replaceState(null, "", address);
