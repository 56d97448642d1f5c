// Put folded cells that follow one another, with no output between them, under one bar.
document.addEventListener("DOMContentLoaded", () => {
  for (const cell of document.querySelectorAll("div.cell.tag_hide-input")) {
    const bar = cell.querySelector(":scope > details > summary");
    const nextBar = cell.nextElementSibling?.querySelector("div.cell.tag_hide-input > details > summary");
    const isNeighbour = nextBar?.closest("div.cell") === cell.nextElementSibling;
    if (isNeighbour && bar?.textContent === nextBar?.textContent && !cell.querySelector(".cell_output *")) {
      nextBar.after(...cell.querySelectorAll("div.cell_input"));
      cell.remove();
    }
  }
});
