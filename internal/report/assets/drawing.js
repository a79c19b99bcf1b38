
// What the figures that are drawn in the browser share. Names from the data reach the page only as text nodes.

const byId = (id) => document.getElementById(id);
const percent = (share, digits) => (100 * share).toFixed(digits).replace("-", "−");
const productName = (product) => product.label || product.id;
const shorten = (name, most) => name.length > most ? name.slice(0, most / 2) + "…" + name.slice(1 - most / 2) : name;
const INK = "#1c2430", MUTED = "#5b6675", GREY = "#aab3bf", RULE = "#e3e7ec", BLUE = "#0072b2";
const FONT = "Helvetica, Arial, sans-serif";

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
    { viewBox: `0 0 ${width} ${height}`, width, height, role: "img", "aria-label": title, "font-family": FONT },
    shape("rect", { width, height, fill: "#fff" }), ...shapes));
}

// nameRoom returns how many characters of a product's name are shown, and the width that they need.
function nameRoom(products, width) {
  const most = width < 500 ? 18 : 36;
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "11px " + FONT;
  return [most, 16 + Math.max(...products.map((product) => ruler.measureText(shorten(productName(product), most)).width))];
}

// howManyShown is the end of a figure's note, where not all the products are drawn.
const howManyShown = ({ products, size }) =>
  size > products.length ? ` The first ${products.length} of ${size} products are shown.` : "";

// heat runs from pale grey to blue for a gain and to orange for a loss. The square root keeps small values visible.
function heat(value) {
  const depth = Math.sqrt(Math.min(1, Math.abs(value)));
  return `rgb(${(value < 0 ? [213, 94, 0] : [0, 82, 140]).map((channel) => Math.round(248 + depth * (channel - 248)))})`;
}

// showMatrix draws a heat map with a row and a column for each of the products given by their places.
// cell(row, column) returns its depth of colour from −1 to 1, its text and its tip, or nothing for a blank.
function showMatrix(id, dataset, room, { title, note, rows, columns, side: least = 27 }, cell) {
  const [most, left] = nameRoom(dataset.products, room);
  const slant = 0.6 * left;
  const side = Math.max(least, Math.min(52, Math.floor((room - left - slant) / columns.length)));
  const tall = Math.min(side, 28);
  const width = Math.max(room, left + side * columns.length + slant);
  if (width > room + slant) note += " The map scrolls sideways.";
  show(id, { title, note: note + howManyShown(dataset), width, textWidth: room }, (shapes, y) => {
    y += 0.8 * left - 4;
    columns.forEach((j, k) => {
      const x = left + side * (k + 0.5);
      shapes.push(label(x, y - 6, shorten(productName(dataset.products[j]), most), { transform: `rotate(-52 ${x} ${y - 6})` }));
    });
    for (const i of rows) {
      shapes.push(rowLabel(left - 8, y + tall / 2 + 4, dataset.products[i], most));
      columns.forEach((j, k) => {
        const { depth, text, tip } = cell(i, j) ?? {};
        if (depth === undefined) return;
        shapes.push(box(left + side * k, y, side - 1, tall - 1, heat(depth), tip),
          label(left + side * (k + 0.5) - 0.5, y + tall / 2 + 3, text,
            { "font-size": 10, "text-anchor": "middle", "pointer-events": "none", fill: Math.abs(depth) > 0.45 ? "#fff" : INK }));
      });
      y += tall;
    }
    return y + 4;
  });
}
