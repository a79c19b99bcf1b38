
// The section on one category is drawn on demand, so that the page stays quick however many there are.

const datasets = [...document.querySelectorAll("script[data-category]")].map((script) => ({ ...script.dataset, script }));

function drawShares(dataset, fit, width) {
  const series = fit
    ? [["observed", GREY, fit.shares.map((pair) => pair[0])],
      ["predicted by " + fit.model, BLUE, fit.shares.map((pair) => pair[1])]]
    : [["observed", GREY, dataset.products.map((product) => product.share)]];
  const note = `Shares of ${fit?.tested ? "the test transactions of seed 1" : "all transactions"}.` + howManyShown(dataset);
  show("shares", { title: "Product shares in " + dataset.category, note, width }, (shapes, y) => {
    const [most, left] = nameRoom(dataset.products, width);
    const scale = (width - left - 48) / Math.max(...series.flatMap(([, , shares]) => shares));
    series.forEach(([name, colour], k) => {
      shapes.push(box(8 + 84 * k, y, 10, 10, colour, name), label(22 + 84 * k, y + 9, name, { "font-size": 12 }));
    });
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

function drawDiversions(dataset, fit, room) {
  const rows = dataset.products.flatMap((product, i) => fit?.diversions?.[i] ? [i] : []);
  if (byId("diversions").hidden = rows.length === 0) return;
  showMatrix("diversions", dataset, room, {
    title: `Where a product’s buyers go when it is removed, under ${fit.model}`,
    note: "A row is the product removed; a cell is the percentage of its buyers that the column gains, " +
      "predicted on the observed assortments that offer it. A negative, orange cell is a product that sells less without it. " +
      (dataset.assortments === 1 ? "The data has one assortment, so all of this is assumed by the model, not measured."
        : "The row of a product that the data seldom lacks is an extrapolation."),
    rows, columns: [...dataset.products.keys()],
  }, (i, j) => {
    const value = fit.diversions[i][j];
    const tip = `${productName(dataset.products[i])} → ${productName(dataset.products[j])}: ${percent(value, 1)}%`;
    return i === j ? undefined : { depth: value, text: Math.abs(value) < 0.005 ? "" : percent(value, 0), tip };
  });
}

function showFacts(dataset, fit) {
  const facts = [
    ["products", dataset.size.toLocaleString("en")], ["assortments", dataset.assortments.toLocaleString("en")],
    ["transactions", dataset.transactions.toLocaleString("en")], ["split", dataset.split],
    [byId("features").hidden ? "floor loss" : "floor loss without features", dataset.floorLoss.toFixed(4)],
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
  const largest = datasets.reduce((a, b) => +b.transactions > +a.transactions ? b : a);
  const category = choose("pick-category", [...new Set(datasets.map((d) => d.category))], String, largest.category);
  const windows = datasets.filter((d) => d.category === category);
  const dataset = JSON.parse(choose("pick-weeks", windows, (d) => `${d.weeks} weeks`).script.text);
  const fit = choose("pick-model", dataset.fits, (f) => f.model, document.body.dataset.reference);
  const usable = fit?.shares.length ? fit : undefined;
  const width = byId("detail").clientWidth;
  showFacts(dataset, fit);
  drawShares(dataset, usable, width);
  drawDiversions(dataset, usable, width);
  drawFeatures(dataset, usable, width);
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
