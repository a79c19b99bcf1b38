"use strict";

// Sorting: a click on a heading sorts by its column, and another reverses it. Empty cells go last.
for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const body = heading.closest("table").tBodies[0];
    const way = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", way > 0 ? "ascending" : "descending");

    const text = (row) => row.cells[heading.cellIndex].textContent;
    const number = (row) => Number(text(row).replace("Inf", "Infinity"));
    const compare = heading.classList.contains("number")
      ? (a, b) => number(a) - number(b) || 0
      : (a, b) => text(a).localeCompare(text(b), undefined, { numeric: true });
    body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || way * compare(a, b)));
  });
}

// pickOut makes one model's marks stand out in a figure or a section, if it has any there.
function pickOut(within, name) {
  const marks = [...within.querySelectorAll("[data-name]")];
  const any = marks.some((mark) => mark.dataset.name === name);
  for (const mark of marks) {
    mark.classList.toggle("picked", mark.dataset.name === name);
    mark.classList.toggle("dimmed", any && mark.dataset.name !== name);
  }
}

for (const plot of document.querySelectorAll(".plot")) {
  const menu = plot.closest("section").querySelector(".pick-out");
  let pointedAt;
  const point = (name) => {
    if (name !== pointedAt) pickOut(plot, name ?? menu?.value);
    pointedAt = name;
  };
  plot.addEventListener("pointerover", (event) => point(event.target.dataset.name));
  plot.addEventListener("mouseleave", () => point(undefined));
  menu?.addEventListener("change", () => pickOut(plot, menu.value));
}

// A section with a figure for each window or category shows one of them at a time.
for (const menu of document.querySelectorAll(".one-of")) {
  const figures = [...menu.closest("section").querySelectorAll("figure")];
  const showOne = () => figures.forEach((figure, i) => figure.hidden = i !== menu.selectedIndex);
  menu.append(...figures.map((figure) => new Option(figure.dataset.choice)));
  menu.parentNode.hidden = figures.length < 2;
  menu.addEventListener("change", showOne);
  showOne();
}

const savers = {
  svg(svg, name) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }));
    link.download = name + ".svg";
    link.click();
  },
  // The browser's "Save as PDF" keeps the figure as vectors, on a page of its own size.
  pdf(svg) {
    const page = document.createElement("style");
    page.textContent = `@page { margin: 0; size: ${svg.width.baseVal.value}px ${svg.height.baseVal.value + 1}px }`;
    const alone = svg.cloneNode(true);
    document.body.append(page, alone);
    document.body.classList.add("one-figure");
    addEventListener("afterprint", () => {
      page.remove();
      alone.remove();
      document.body.classList.remove("one-figure");
    }, { once: true });
    print();
  },
};
for (const button of document.querySelectorAll("[data-save]")) {
  const figure = button.closest("figure");
  button.addEventListener("click", () => savers[button.dataset.save](figure.querySelector("svg"), figure.dataset.file));
}
