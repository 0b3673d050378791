"use strict";
const field = (id) => document.getElementById(id);
const rows = [...document.querySelectorAll(".decision")].map((row) => ({
  row,
  text: row.querySelector("summary").textContent.toLowerCase(),
  kinds: row.dataset.kinds.split(" "),
  usd: Number(row.dataset.usd),
}));

function applyFilter() {
  const words = field("words").value.toLowerCase().split(/\s+/);
  const kind = field("kind").value;
  const least = Number(field("least").value) * 1e6;
  let shown = 0;
  for (const { row, text, kinds, usd } of rows) {
    const matches =
      words.every((word) => text.includes(word)) && (!kind || kinds.includes(kind)) && usd >= least;
    row.hidden = !matches;
    shown += matches;
  }
  field("count").textContent = `${shown} of ${rows.length}`;
}

field("filter").hidden = false;
field("filter").addEventListener("input", applyFilter);
window.addEventListener("pageshow", applyFilter); // a browser may restore what was typed
