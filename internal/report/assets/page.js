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

// Pointing at a marker dims the other series.
for (const plot of document.querySelectorAll(".plot")) {
  let picked;
  const pick = (series) => {
    if (series === picked) return;
    picked = series;
    for (const marker of plot.querySelectorAll("[data-series]")) {
      marker.classList.toggle("dimmed", series !== undefined && marker.dataset.series !== series);
    }
  };
  plot.addEventListener("pointerover", (event) => pick(event.target.dataset.series));
  plot.addEventListener("mouseleave", () => pick(undefined));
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
  button.addEventListener("click", () => savers[button.dataset.save](figure.querySelector("svg"), figure.dataset.name));
}
