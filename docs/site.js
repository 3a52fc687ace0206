// Show the frame that docs/frames.py drew for the present setting of a dashboard's controls.
function animate(board) {
  const { frames, pictures, texts, labels } = JSON.parse(board.querySelector("script").textContent);
  const controls = [...board.querySelectorAll(".cs-controls [name]")];
  const gallery = board.querySelector(".cs-pictures");

  function show() {
    const frame = frames[controls.map((control) => control.value).join()];
    controls.forEach((control, i) => {
      control.disabled = frame.unused.includes(control.name);
      if (control.type !== "range") return;
      control.previousElementSibling.textContent = control.ariaValueText = labels[i][control.value];
    });
    // Reusing the images keeps the page from jumping while the new ones are decoded.
    while (gallery.children.length > frame.pictures.length) gallery.lastChild.remove();
    frame.pictures.forEach((picture, i) => {
      const image = gallery.children[i] ?? gallery.appendChild(new Image());
      Object.assign(image, { alt: "The plot at this setting", src: pictures[picture] });
    });
    board.querySelector(".cs-headline").innerHTML = frame.headline;
    const open = board.querySelector("details")?.open;
    board.querySelector(".cs-texts").innerHTML = frame.texts.map((text) => texts[text]).join("");
    board.querySelector("details")?.toggleAttribute("open", Boolean(open));
  }

  board.addEventListener("input", show);
  show();
}

function revealCurrentPage() {
  const list = document.querySelector(".sidebar-scroll");
  const entry = list?.querySelector(".current-page > a")?.getBoundingClientRect();
  const view = list?.getBoundingClientRect();
  if (entry && entry.bottom > Math.min(view.bottom, innerHeight) - 2 * entry.height) {
    list.scrollBy({ top: entry.top - view.top - view.height / 2, behavior: "instant" });
  }
}

addEventListener("DOMContentLoaded", () => {
  document.querySelectorAll(".cs-static").forEach(animate);
  revealCurrentPage();
});
