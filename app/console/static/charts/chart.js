// plotly.js behind one small class. It is loaded on first use, and a chart is drawn only while it is near the screen,
// or for printing.

import { h, render } from "../dom.js";
import { mark } from "../widgets.js";

export const INK = "#1f252a";
export const GREY = "#6a737b";
export const SHADE = "rgba(31, 37, 42, 0.12)";
export const BAND = "rgba(106, 115, 123, 0.25)";
export const ALARM = "#c4161c";

export const MEASURED = { size: 6, color: INK };
export const NEXT = { symbol: "diamond", size: 10, color: "#fff", line: { color: INK, width: 1.5 } };
export const BROKEN = { symbol: "square", size: 8, color: ALARM };
export const LIMIT_LINE = { color: INK, width: 1.5, dash: "6px,4px" };

/** Fits A4 and Letter. The paper's own layout does not exist yet when a chart must be drawn for it. */
const PRINT_WIDTH = 660;
const CONFIG = { displayModeBar: false, showTips: false, typesetMath: false, doubleClick: false };

/** plotly.js reads some HTML in every label, links included. All of a user's text goes through this. */
export const literal = (text) =>
  String(text).replace(/[&<>]/g, (sign) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[sign]);
export const hoverText = (...lines) => lines.filter(Boolean).map(literal).join("<br>");

export const axis = (more) => ({
  gridcolor: "#e2e4e6",
  linecolor: "#9aa1a7",
  showline: true,
  zeroline: false,
  fixedrange: true,
  automargin: true,
  exponentformat: "e",
  minexponent: 5,
  ticklabelstandoff: 3,
  ...more,
  ...(more.title && { title: { text: literal(more.title), standoff: 6, font: { size: 12 } } }),
});

export const level = (y, line = LIMIT_LINE) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line });

/** An axis range that holds the values with some room. */
export function around(values) {
  const numbers = values.filter(Number.isFinite);
  if (!numbers.length) return [0, 1];
  const [low, high] = [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
  const room = 0.1 * (high - low || Math.abs(high) || 1);
  return [low - room, high + room];
}

let library;

function plotly() {
  library ??= new Promise((resolve, reject) => {
    const script = h("script", { src: new URL("../plotly.js", import.meta.url).href });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      library = null;
      reject(new Error("The charting library did not load."));
    };
    document.head.append(script);
  });
  return library;
}

export class Chart {
  #caption = h("figcaption");
  #plot = h("div.plot", { role: "img" });
  element = h("figure", { "aria-busy": "true" }, this.#caption, this.#plot);
  isNear = false;
  #figure = null;
  #drawn = null;
  #size = "";
  #isPrinting = false;
  #observers;
  #onClick;

  /** `onNear` is called when the chart comes near the screen, and `onClick` with the point that was clicked. */
  constructor(signal, { onNear, onClick } = {}) {
    this.#onClick = onClick;
    const notice = (entries) => {
      this.isNear = entries.at(-1).isIntersecting;
      if (this.isNear) onNear?.();
      this.#draw();
    };
    this.#observers = [
      new IntersectionObserver(notice, { rootMargin: "200px" }),
      new ResizeObserver(() => this.#draw()),
    ];
    for (const observer of this.#observers) observer.observe(this.#plot);
    signal.addEventListener("abort", () => this.close());
    addEventListener("beforeprint", () => this.#drawForPrint(), { signal });
    addEventListener("afterprint", () => this.#drawForScreen(), { signal });
  }

  /** A figure is `{title, warning?, note?, isTall?, summary, traces, layout}`. */
  show(figure) {
    this.#figure = figure;
    render(
      this.#caption,
      figure.title && h("strong", figure.title),
      figure.warning && mark("warning", figure.warning),
      figure.note && h("span", figure.note),
    );
    this.#plot.classList.toggle("tall", Boolean(figure.isTall));
    this.#plot.ariaLabel = figure.summary;
    this.#draw();
  }

  close() {
    this.#figure = null;
    for (const observer of this.#observers) observer.disconnect();
    window.Plotly?.purge(this.#plot);
  }

  /** A browser waits for nothing before it prints, so this is done at once. */
  #drawForPrint() {
    this.#isPrinting = true;
    if (window.Plotly) this.#plotAt(PRINT_WIDTH, Math.min(this.#plot.clientHeight, PRINT_WIDTH / 2));
  }

  #drawForScreen() {
    this.#isPrinting = false;
    this.#draw();
  }

  async #draw() {
    if (!this.#figure) return;
    if (!(await plotly().catch(() => null))) return setTimeout(() => this.#draw(), 5000);
    await new Promise((resolve) => setTimeout(resolve)); // one chart a task, so that a key press gets in between
    if (this.isNear && !this.#isPrinting) await this.#plotAt(this.#plot.clientWidth, this.#plot.clientHeight);
  }

  async #plotAt(width, height) {
    const figure = this.#figure;
    if (!figure || !width || !height || (figure === this.#drawn && this.#size === `${width} ${height}`)) return;
    const isFirst = !this.#drawn;
    [this.#drawn, this.#size] = [figure, `${width} ${height}`];
    const layout = {
      width,
      height,
      margin: { l: 48, r: 12, t: 6, b: 24 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3d454c" },
      paper_bgcolor: "rgba(0, 0, 0, 0)",
      plot_bgcolor: "#fafbfb",
      showlegend: false,
      dragmode: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK }, align: "left" },
      ...figure.layout,
    };
    await window.Plotly.react(this.#plot, figure.traces.filter(Boolean), layout, CONFIG);
    if (isFirst && this.#onClick) this.#plot.on?.("plotly_click", ({ points }) => this.#onClick(points[0]));
    this.element.ariaBusy = "false";
  }
}

/** As many charts as there are figures. */
export class ChartGrid {
  element = h("div.charts");
  #charts = [];
  #signal;

  constructor(signal) {
    this.#signal = signal;
  }

  show(figures) {
    for (const chart of this.#charts.splice(figures.length)) {
      chart.close();
      chart.element.remove();
    }
    figures.forEach((figure, index) => {
      if (!this.#charts[index]) this.element.append((this.#charts[index] = new Chart(this.#signal)).element);
      this.#charts[index].show(figure);
    });
  }
}
