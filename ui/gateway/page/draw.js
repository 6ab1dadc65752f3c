// Puts a view on the page. Whatever comes from the gateway is set as text, never as HTML.

const MARKS = { high: "!!!", medium: "!!", technical: "!", silent: "!" }; // so that colour is not the only sign
const BARS = "▁▂▃▄▅▆▇█"; // drawn as boxes, since fonts differ in them
const NO_RATE = ["--", "no data"];

export const element = (id) => document.getElementById(id);

// Text is left alone unless it has changed, or a screen reader would repeat it.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function drawView(view) {
  const mark = MARKS[view.level];
  element("banner").className = view.level;
  setText(element("label"), view.label);
  setText(element("headline"), mark ? `${mark}\u00a0${view.headline}\u00a0${mark}` : view.headline);
  setText(element("advice"), view.advice);
  setText(element("clock"), view.clock || "");
  if (view.bed) setText(element("bed"), view.bed);
  document.title = `${view.label} · bedside`;
  const source = view.source ? [[`This is a ${view.source.toLowerCase()}: nobody is being watched`, "strong"]] : [];
  element("notices").replaceChildren(...[...(view.notices || []), ...source].map((each) => make("li", ...each)));
  drawRate(element("breathing"), view.breathing || NO_RATE);
  drawRate(element("heart"), view.heart || NO_RATE);
  drawTrace(view.trace || { caption: "", values: [] });
  drawTonight(view.tonight);
}

function drawRate(node, [figure, remark]) {
  const known = figure !== NO_RATE[0];
  const number = node.querySelector("strong");
  number.className = known ? (figure.includes(" ") ? "words" : "") : "muted";
  setText(number, figure);
  setText(node.querySelector("small"), known ? `a minute${remark && ` (${remark})`}` : remark);
}

function drawTrace({ caption, values }) {
  const step = 1000 / (values.length - 1);
  const stroke = (value, index) =>
    value === null ? "" : `${index && values[index - 1] !== null ? "L" : "M"}${(index * step).toFixed(1)} ${-value}`;
  element("trace").querySelector("path").setAttribute("d", values.map(stroke).join(""));
  setText(element("trace").querySelector("figcaption"), caption);
}

function drawTonight(tonight) {
  element("tonight").hidden = !tonight;
  element("irregular").hidden = !tonight || !tonight.irregular;
  if (!tonight) return;
  const unbroken = (text) => (text.trim() ? text.replaceAll(" ", "\u00a0") : text);
  drawCells(element("marks"), tonight.marks);
  drawCells(element("irregular").querySelector(".cells"), tonight.irregular || []);
  element("legend").replaceChildren(...tonight.legend.map(([text, ink]) => make("span", unbroken(text), ink)));
  setText(element("first"), tonight.start);
  setText(element("last"), tonight.end);
  setText(element("figures"), tonight.figures);
}

function drawCells(node, runs) {
  const cell = (glyph, ink) => {
    const eighths = BARS.indexOf(glyph) + 1;
    const span = eighths ? make("span", "", `${ink} bar`) : make("span", glyph, ink);
    if (eighths) span.style.height = `${12.5 * eighths}%`;
    return span;
  };
  node.replaceChildren(...runs.flatMap(([run, ink]) => [...run].map((glyph) => cell(glyph, ink))));
}

function make(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}
