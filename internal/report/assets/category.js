
// The section on one category is drawn on demand, so that the page stays quick however many there are.
// Names from the data reach the page only as text nodes.

const datasets = JSON.parse(document.getElementById("details").textContent);
const byId = (id) => document.getElementById(id);
const percent = (share, digits) => (100 * share).toFixed(digits).replace("-", "−");
const productName = (product) => product.label || product.id;
const shorten = (name, most) => name.length > most ? name.slice(0, most / 2) + "…" + name.slice(1 - most / 2) : name;
const INK = "#1c2430", MUTED = "#5b6675";

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const label = (x, y, text, attributes) => shape("text", { x, y, "font-size": 11, fill: INK, ...attributes }, text);
const box = (x, y, width, height, fill, tip) => shape("rect", { x, y, width, height, fill }, shape("title", {}, tip));
const rowLabel = (x, y, product, most) => {
  const node = label(x, y, shorten(productName(product), most), { "text-anchor": "end" });
  node.append(shape("title", {}, product.label ? `${product.label} (${product.id})` : product.id));
  return node;
};

// paragraph adds wrapped text below y, and returns where it ends.
function paragraph(shapes, text, size, fill, y, width) {
  const most = Math.floor((width - 16) / (0.54 * size));
  for (const line of text.match(new RegExp(`\\S.{0,${most - 1}}(?=\\s|$)|\\S+`, "g"))) {
    shapes.push(label(8, y += size + 5, line, { "font-size": size, fill }));
  }
  return y;
}

// show draws a figure: its title, whatever body adds below a given y, and a note.
function show(id, { title, note, width, textWidth = width }, body) {
  const shapes = [];
  if (document.body.dataset.synthetic === "true") title += " (synthetic data)";
  const bottom = body(shapes, paragraph(shapes, title, 14, INK, 0, textWidth) + 12);
  const height = paragraph(shapes, note, 11, MUTED, bottom + 2, textWidth) + 8;
  byId(id).querySelector(".plot").replaceChildren(shape("svg",
    { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": title, "font-family": "Helvetica, Arial, sans-serif" },
    shape("rect", { width, height, fill: "#fff" }), ...shapes));
}

// nameRoom returns how many characters of a product's name are shown, and the width that they need.
function nameRoom(products, width) {
  const most = width < 500 ? 18 : 36;
  const needs = (name) => [...name].reduce((sum, c) => sum + (c === c.toLowerCase() ? 5.9 : 7.7), 0);
  return [most, 16 + Math.max(...products.map((product) => needs(shorten(productName(product), most))))];
}

const leading = (dataset) => dataset.size > dataset.products.length ? ` The first ${dataset.products.length} of ${dataset.size} products are shown.` : "";

function drawShares(dataset, fit, width) {
  const series = fit
    ? [["observed", "#aab3bf", fit.shares.map((pair) => pair[0])], ["predicted by " + fit.model, "#0072b2", fit.shares.map((pair) => pair[1])]]
    : [["observed", "#aab3bf", dataset.products.map((product) => product.share)]];
  const note = `Shares of ${fit?.tested ? "the test transactions of seed 1" : "all transactions"}.` + leading(dataset);
  show("shares", { title: "Product shares in " + dataset.category, note, width }, (shapes, y) => {
    const [most, left] = nameRoom(dataset.products, width);
    const scale = (width - left - 48) / Math.max(...series.flatMap(([, , shares]) => shares));
    series.forEach(([name, colour], k) => shapes.push(box(8 + 84 * k, y, 10, 10, colour, name), label(22 + 84 * k, y + 9, name, { "font-size": 12 })));
    y += 22;
    dataset.products.forEach((product, j) => {
      shapes.push(rowLabel(left - 8, y + 5 * series.length + 4, product, most));
      for (const [name, colour, shares] of series) {
        const value = percent(shares[j], 1) + "%";
        shapes.push(box(left, y, scale * shares[j], 9, colour, `${productName(product)}, ${name}: ${value}`),
          label(left + scale * shares[j] + 4, y + 8, value, { "font-size": 9.5, fill: MUTED }));
        y += 10;
      }
      y += 7;
    });
    return y;
  });
}

// heat runs from pale grey to blue for a gain and to orange for a loss. The square root keeps small values visible.
function heat(value) {
  const depth = Math.sqrt(Math.min(1, Math.abs(value)));
  return `rgb(${(value < 0 ? [213, 94, 0] : [0, 82, 140]).map((channel) => Math.round(248 + depth * (channel - 248)))})`;
}

function drawDiversions(dataset, fit, room) {
  const removed = dataset.products.flatMap((product, i) => fit?.diversions?.[i] ? [i] : []);
  byId("diversions").hidden = removed.length === 0;
  if (removed.length === 0) return;
  const [most, left] = nameRoom(dataset.products, room);
  const slant = 0.6 * left;
  const side = Math.max(24, Math.min(52, Math.floor((room - left - slant) / dataset.products.length)));
  const tall = Math.min(side, 28);
  show("diversions", {
    title: `Where a product’s buyers go when it is removed, under ${fit.model}`,
    note: "A row is the product removed; a cell is the percentage of its buyers that the column gains, predicted on observed " +
      "assortments in which it sold. A negative, orange cell is a product that sells less without it. " +
      "The row of a product that the data seldom lacks is an extrapolation." + leading(dataset),
    width: Math.max(room, left + side * dataset.products.length + slant), textWidth: room,
  }, (shapes, y) => {
    y += 0.8 * left - 8;
    dataset.products.forEach((product, j) => {
      const x = left + side * (j + 0.5);
      shapes.push(label(x, y - 6, shorten(productName(product), most), { transform: `rotate(-52 ${x} ${y - 6})` }));
    });
    for (const i of removed) {
      shapes.push(rowLabel(left - 8, y + tall / 2 + 4, dataset.products[i], most));
      fit.diversions[i].forEach((value, j) => {
        const tip = i === j ? "removed" : `${productName(dataset.products[i])} → ${productName(dataset.products[j])}: ${percent(value, 1)}%`;
        shapes.push(box(left + side * j, y, side - 1, tall - 1, i === j ? "#fff" : heat(value), tip));
        if (Math.abs(value) < 0.005) return;
        shapes.push(label(left + side * (j + 0.5) - 0.5, y + tall / 2 + 3, percent(value, 0),
          { "font-size": 10, "text-anchor": "middle", "pointer-events": "none", fill: value > 0.45 ? "#fff" : INK }));
      });
      y += tall;
    }
    return y + 4;
  });
}

function showFacts(dataset, fit) {
  const facts = [
    ["products", dataset.size.toLocaleString("en")], ["assortments", dataset.assortments.toLocaleString("en")],
    ["transactions", dataset.transactions.toLocaleString("en")], ["floor loss", dataset.floorLoss.toFixed(4)], ["split", dataset.split],
    ...(fit?.settings ?? []).map(([name, value, tuned]) => [`${name} (${tuned ? "tuned" : "fixed"})`, value]),
  ];
  const element = (tag, ...children) => {
    const node = document.createElement(tag);
    node.append(...children);
    return node;
  };
  byId("facts").replaceChildren(...facts.map(([name, value]) => element("div", element("dt", name), element("dd", value))));
  byId("fit-note").textContent = fit?.note ? `${fit.model} (${fit.status}): ${fit.note}` : "";
}

// choose fills a menu, keeps its choice where it can, and returns the item chosen.
function choose(id, items, nameOf, fallback) {
  const menu = byId(id), names = items.map(nameOf);
  const kept = names.includes(menu.value) ? menu.value : names.includes(fallback) ? fallback : names.at(-1);
  menu.replaceChildren(...names.map((name) => new Option(name, name, false, name === kept)));
  menu.parentNode.hidden = items.length < 2;
  return items[names.indexOf(kept)];
}

function drawCategory() {
  const largest = datasets.reduce((a, b) => b.transactions > a.transactions ? b : a);
  const category = choose("pick-category", [...new Set(datasets.map((d) => d.category))], String, largest.category);
  const dataset = choose("pick-weeks", datasets.filter((d) => d.category === category), (d) => `${d.weeks} weeks`);
  const fit = choose("pick-model", dataset.fits, (f) => f.model, document.body.dataset.reference);
  const usable = fit?.shares.length ? fit : undefined;
  const width = byId("detail").clientWidth;
  showFacts(dataset, fit);
  drawShares(dataset, usable, width);
  drawDiversions(dataset, usable, width);
}

if (datasets.length > 0) {
  byId("detail").addEventListener("change", drawCategory);
  let drawnAt = innerWidth;
  addEventListener("resize", () => {
    if (innerWidth !== drawnAt) drawCategory();
    drawnAt = innerWidth;
  });
  drawCategory();
}
