// Columns of prose are too narrow to read on a phone. Mark such tables, and label their cells, so
// that book.css can set each row as a paragraph there. Mark too those that still have to scroll.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  for (const table of document.querySelectorAll(".bd-article table.table")) {
    new ResizeObserver(() => table.classList.toggle("cr-wide", table.scrollWidth > table.clientWidth + 2)).observe(table);
    const columns = [...table.querySelectorAll("th")].map((head) => head.textContent.trim());
    const cells = [...table.querySelectorAll("td")];
    const letters = cells.filter((cell) => cell.cellIndex).map((cell) => cell.textContent.match(/[a-z]/gi)?.length ?? 0);
    if (letters.reduce((sum, count) => sum + count, 0) < 10 * letters.length) continue;
    table.classList.add("cr-prose");
    for (const cell of cells) {
      if (cell.textContent && columns[cell.cellIndex]) cell.dataset.column = `${columns[cell.cellIndex]}: `;
    }
  }
});
