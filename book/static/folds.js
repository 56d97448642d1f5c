// Put folded cells that follow one another, with no output between them, under one bar.
document.addEventListener("DOMContentLoaded", () => {
  for (const cell of document.querySelectorAll("div.cell.tag_hide-input")) {
    const next = cell.nextElementSibling;
    if (!next?.matches(".tag_hide-input") || cell.querySelector(".cell_output *")) continue;
    const nextBar = next.querySelector("summary");
    if (nextBar.textContent === cell.querySelector("summary").textContent) {
      nextBar.after(...cell.querySelectorAll("div.cell_input"));
      cell.remove();
    }
  }
});
