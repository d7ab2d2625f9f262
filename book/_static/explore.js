// The sliders of an explorer choose among its frames, which are named by position: 0-3.png, 1-3.png, ...
document.addEventListener("DOMContentLoaded", () => {
  for (const explorer of document.querySelectorAll(".explorer")) {
    const sliders = [...explorer.querySelectorAll("input")];
    const picture = explorer.querySelector("img");
    const position = () => sliders.map((slider) => slider.valueAsNumber);
    const address = (at) => `${explorer.dataset.folder}${at.join("-")}.png`;

    const update = () => {
      picture.src = address(position());
      for (const slider of sliders) {
        const label = JSON.parse(slider.dataset.labels)[slider.valueAsNumber];
        slider.nextElementSibling.textContent = label;
        slider.setAttribute("aria-valuetext", label);
      }
    };

    sliders.forEach((slider, axis) => {
      slider.addEventListener("input", update);
      // Fetch the frames along a slider as it is taken hold of, so that dragging does not flicker.
      slider.addEventListener("focus", () => {
        const at = position();
        for (at[axis] = 0; at[axis] <= Number(slider.max); at[axis]++) new Image().src = address(at);
      });
    });
    window.addEventListener("pageshow", update); // a browser may restore the sliders on going back
  }
});
