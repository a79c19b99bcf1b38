
// The figures of a run with features: coefficients, elasticities and demand curves.

const line = (x1, y1, x2, y2, stroke, width = 1) => shape("line", { x1, y1, x2, y2, stroke, "stroke-width": width });
const digits = (value, count) => String(+value.toPrecision(count)).replace("-", "−");

// ticks returns up to about so many round values between two ends.
function ticks(low, high, most) {
  let step = 10 ** Math.floor(Math.log10((high - low) / most));
  for (const factor of [2, 2.5, 2]) if ((high - low) / step > most) step *= factor;
  const values = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) values.push(k * step + 0);
  return values;
}

// coefficientPanels returns the rows to draw for each term: every model's coefficient where it has just one,
// and the chosen model's for each product or class.
function coefficientPanels(dataset, chosen) {
  const panels = new Map();
  for (const fit of dataset.fits) {
    for (const [name, product, value, error] of fit.coefficients) {
      const [, kind, number, feature] = name.match(/^(beta|sd)(\d*):(.*)$/s);
      const part = [number && "class " + number, product].filter(Boolean).join(", ");
      if (part && fit !== chosen) continue;
      const term = kind === "sd" ? "standard deviation of " + feature : feature;
      if (!panels.has(term)) panels.set(term, []);
      panels.get(term).push({ name: part || fit.model, value, reach: 1.96 * (error ?? 0), chosen: fit === chosen });
    }
  }
  return panels;
}

// coefficientScale returns a panel's ends. It leaves out rows that are far larger than most, which would flatten the rest.
function coefficientScale(rows) {
  const size = (row) => Math.abs(row.value) + row.reach;
  const middle = rows.map(size).sort((a, b) => a - b)[Math.floor(rows.length / 2)];
  const shown = rows.filter((row) => size(row) <= 4 * middle || middle === 0);
  return [Math.min(0, ...shown.map((row) => row.value - row.reach)), Math.max(0, ...shown.map((row) => row.value + row.reach))];
}

function drawCoefficients(dataset, fit, width) {
  const panels = coefficientPanels(dataset, fit);
  if (byId("coefficients").hidden = panels.size === 0) return;
  const note = "Each feature has its own scale, in its own units. A bar is a 95% interval, " +
    "clustered where the data has stores or shoppers; a model without standard errors has none. " +
    "An arrow points to a value off the scale. Sizes compare only loosely, since each model scales utility in its own way.";
  show("coefficients", { title: "Coefficients in " + dataset.category, note, width }, (shapes, y) => {
    const columns = Math.min(panels.size, Math.max(1, Math.floor(width / 340))), room = width / columns;
    let bottom = y;
    [...panels].forEach(([term, rows], k) => {
      if (k % columns === 0) y = bottom;
      const start = room * (k % columns), left = start + 130, right = start + room - 64;
      const [low, high] = coefficientScale(rows);
      const x = (value) => left + (right - left) * (Math.min(high, Math.max(low, value)) - low) / (high - low || 1);
      const top = y + 20, end = top + 18 * rows.length;
      shapes.push(label(start + 8, y + 12, shorten(term, 44), { "font-size": 12, "font-weight": 700 }));
      for (const tick of high > low ? ticks(low, high, 3) : [0]) {
        shapes.push(line(x(tick), top, x(tick), end, tick ? RULE : MUTED),
          label(x(tick), end + 12, digits(tick, 3), { "text-anchor": "middle", fill: MUTED }));
      }
      rows.forEach(({ name, value, reach, chosen }, i) => {
        const at = top + 18 * i + 9, colour = chosen ? BLUE : MUTED;
        const interval = reach ? ` (${digits(value - reach, 4)} to ${digits(value + reach, 4)})` : "";
        const tip = `${name}: ${digits(value, 4)}` + interval;
        const beyond = (value > high) - (value < low);
        const mark = beyond ? shape("path", { d: `M${x(value)} ${at - 4}l${6 * beyond} 4l${-6 * beyond} 4z`, fill: colour })
          : shape("circle", { cx: x(value), cy: at, r: 3, fill: colour });
        mark.append(shape("title", {}, tip));
        shapes.push(label(left - 10, at + 4, shorten(name, 20), { "text-anchor": "end" }), mark,
          label(right + 10, at + 4, digits(value, 3), { fill: colour }));
        if (reach) shapes.push(line(x(value - reach), at, x(value + reach), at, colour, 1.5));
      });
      bottom = Math.max(bottom, end + 24);
    });
    return bottom;
  });
}

function drawElasticities(dataset, fit, room) {
  const matrices = fit?.elasticities ?? {};
  const feature = choose("pick-feature", Object.keys(matrices), String, Object.keys(matrices)[0]);
  if (byId("elasticities").hidden = feature === undefined) return;
  const matrix = matrices[feature]; // by the place of the product whose feature rises, then by that of the one that sells
  const rows = Object.keys(matrix).map(Number), largest = Math.max(...Object.values(matrix).flat().map(Math.abs));
  if (byId("elasticities").hidden = largest === 0) {
    byId("no-features").textContent = `Under ${fit.model}, ${feature} moves no product’s sales here. It may never have changed.`;
    return;
  }
  showMatrix("elasticities", dataset, room, {
    title: `Elasticities to ${feature}, under ${fit.model}`,
    note: `When the row’s ${feature} is 1% higher, the column’s sales change by the cell’s percentage. ` +
      "Orange is a fall, and blue a rise.",
    rows, columns: [...dataset.products.keys()], side: 34,
  }, (other, product) => {
    const value = matrix[other][product];
    if (value === null) return undefined;
    const [name, otherName] = [product, other].map((j) => productName(dataset.products[j]));
    const text = value.toFixed(Math.abs(value) < 10 ? 2 : 0).replace(/^-(?=0\.00)/, "").replace("-", "−");
    return { depth: value / largest, text, tip: `${otherName}’s ${feature} +1% → ${name}: ${digits(value, 3)}%` };
  });
}

// smoothed adds points between a demand curve's own, taking its elasticity to be constant from each to the next.
function smoothed(prices, shares) {
  return prices.flatMap((price, i) => {
    if (i === 0 || !(prices[i - 1] > 0 && shares[i - 1] > 0 && shares[i] > 0)) return [[price, shares[i]]];
    const between = (values, part) => values[i - 1] * (values[i] / values[i - 1]) ** part;
    return [0.25, 0.5, 0.75, 1].map((part) => [between(prices, part), between(shares, part)]);
  });
}

function drawDemand(dataset, fit, width) {
  const curves = fit?.demand ?? [];
  if (byId("demand").hidden = curves.length === 0) return;
  const note = "A product’s predicted share of all shoppers, had it cost one price wherever it was offered, " +
    "from the lowest price seen to the highest. Other prices and promotions are as they were. " +
    "Each panel has its own scales." + howManyShown(dataset);
  show("demand", { title: `Demand curves in ${dataset.category}, under ${fit.model}`, note, width }, (shapes, y) => {
    const columns = Math.max(2, Math.floor(width / 230)), room = width / columns, tall = 136;
    curves.forEach(([place, low, high, shares], k) => {
      const name = productName(dataset.products[place]), start = room * (k % columns), head = y + tall * Math.floor(k / columns);
      const left = start + 44, right = start + room - 18, top = head + 22, bottom = head + tall - 30;
      const most = 1.05 * Math.max(...shares) || 1;
      const x = (price) => left + (right - left) * (price - low) / (high - low);
      const height = (share) => bottom - (bottom - top) * share / most;
      shapes.push(label(start + 8, head + 12, shorten(name, Math.floor(room / 7.5)), { "font-weight": 700 }));
      for (const tick of ticks(0, most, 4)) {
        shapes.push(line(left, height(tick), right, height(tick), tick ? RULE : MUTED),
          label(left - 5, height(tick) + 3, digits(100 * tick, 3) + "%", { "font-size": 10, "text-anchor": "end", fill: MUTED }));
      }
      const prices = shares.map((_, i) => low + (high - low) * i / (shares.length - 1));
      for (const price of [low, (low + high) / 2, high]) {
        shapes.push(line(x(price), bottom, x(price), bottom + 3, MUTED),
          label(x(price), bottom + 14, digits(price, 3), { "font-size": 10, "text-anchor": "middle", fill: MUTED }));
      }
      const points = smoothed(prices, shares).map(([price, share]) => `${x(price)},${height(share)}`).join(" ");
      shapes.push(shape("polyline", { points, fill: "none", stroke: BLUE, "stroke-width": 2 }),
        ...prices.map((price, i) => shape("circle", { cx: x(price), cy: height(shares[i]), r: 6, "fill-opacity": 0 },
          shape("title", {}, `${name} at ${digits(price, 3)}: ${digits(100 * shares[i], 3)}%`))));
    });
    return y + tall * Math.ceil(curves.length / columns);
  });
}

function drawFeatures(dataset, fit, width) {
  const silent = fit && Object.keys(fit.elasticities).length === 0;
  byId("no-features").textContent = silent
    ? `${fit.model} has no elasticities, since it reads no feature of the products. Pick another model above.`
    : "";
  drawCoefficients(dataset, fit, width);
  drawElasticities(dataset, fit, width);
  drawDemand(dataset, fit, width);
}
