// Wake each figure's slider. Its frames are already in the page.
document.addEventListener("DOMContentLoaded", () => {
  for (const slider of document.querySelectorAll(".vr-slider")) {
    const frames = [...slider.parentElement.querySelectorAll(".vr-frame")];
    const input = slider.querySelector("input");
    const show = () => {
      frames.forEach((frame, index) => { frame.hidden = index !== input.valueAsNumber; });
      const label = frames[input.valueAsNumber].dataset.label;
      slider.querySelector("output").textContent = label;
      input.setAttribute("aria-valuetext", label);
    };
    input.addEventListener("input", show);
    // The theme turns the page on an arrow key, unless the key stops here.
    input.addEventListener("keydown", (event) => event.stopPropagation());
    show();
    slider.hidden = false;
  }
});
