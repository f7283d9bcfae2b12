// Fold each entry of the API under its first paragraph, and unfold the one that a link points to.
"use strict";

function unfoldTarget() {
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  if (!target?.matches("dl.py > dt")) return;
  const folds = [target.closest("details"), target.parentElement.querySelector("details")];
  folds.forEach((fold) => fold?.setAttribute("open", ""));
  target.scrollIntoView();
}

document.addEventListener("DOMContentLoaded", () => {
  for (const entry of document.querySelectorAll("section > dl.py > dd")) {
    const rest = [...entry.children].slice(1);
    if (!rest.length) continue;
    const fold = Object.assign(document.createElement("details"), {className: "cr-more"});
    fold.append(Object.assign(document.createElement("summary"), {textContent: "Details"}), ...rest);
    entry.append(fold);
  }
  unfoldTarget();
});
addEventListener("hashchange", unfoldTarget);
