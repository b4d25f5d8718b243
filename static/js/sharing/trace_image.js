// A trace on a canvas, for the downloaded picture. It is copied from the page's own SVG, so the two cannot differ.

/**
 * @typedef {object} Trace
 * @property {SVGSVGElement} svg
 * @property {HTMLElement} title
 * @property {HTMLElement} note
 * @property {HTMLElement} key the names of its lines, which are in sight only if no picture gives them
 * @property {number[] | null} size its width, height and em, in the page's pixels
 * @property {PointerEvent | null} pointer
 */

const ALIGNMENTS = /** @type {Record<string, CanvasTextAlign>} */ ({ start: "left", middle: "center", end: "right" });

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Element} shape a line, path, circle or text
 */
function paintShape(context, shape) {
  const style = getComputedStyle(shape);
  if (style.display === "none") return;
  /** @param {string} name */
  const at = (name) => Number(shape.getAttribute(name));
  if (shape.tagName === "text") {
    context.font = `${style.fontSize} ${style.fontFamily}`;
    context.textAlign = ALIGNMENTS[shape.getAttribute("text-anchor") ?? "start"];
    context.fillStyle = style.fill;
    return context.fillText(shape.textContent ?? "", at("x"), at("y"));
  }
  const path = new Path2D(
    shape.tagName === "line" ? `M${at("x1")},${at("y1")}L${at("x2")},${at("y2")}` : shape.getAttribute("d") ?? "",
  );
  if (shape.tagName === "circle") path.arc(at("cx"), at("cy"), at("r"), 0, 2 * Math.PI);
  Object.assign(context, {
    strokeStyle: style.stroke,
    lineWidth: parseFloat(style.strokeWidth),
    lineCap: style.strokeLinecap,
    lineJoin: "round",
  });
  context.setLineDash(style.strokeDasharray.split(",").map(parseFloat).filter(Number.isFinite));
  context.fillStyle = style.fill;
  if (shape.tagName === "circle") context.fill(path);
  if (style.stroke !== "none") context.stroke(path);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Trace} trace
 * @param {() => void} redraw draws the trace on the page, at its `size`
 * @param {{ left: number, top: number, width: number, height: number, em: number }} box in the canvas's pixels
 */
export function paintTrace(context, trace, redraw, box) {
  const { size, pointer } = trace;
  const em = parseFloat(getComputedStyle(trace.svg).fontSize);
  const names = trace.key.offsetHeight ? [...trace.key.children] : [];
  const [scale, headingHeight] = [box.em / em, (names.length ? 3.4 : 2.2) * em];
  context.save();
  context.setTransform(scale, 0, 0, scale, box.left, box.top);
  context.textAlign = "left";
  let x = 0;
  for (const words of [trace.title, trace.note]) {
    const { color, fontWeight, fontFamily } = getComputedStyle(words);
    Object.assign(context, { fillStyle: color, font: `${fontWeight} ${em}px ${fontFamily}` });
    context.fillText(words.textContent ?? "", x, 1.4 * em, box.width / scale - x);
    x += context.measureText(words.textContent ?? "").width + 0.6 * em;
  }
  x = 0;
  context.font = `${0.8 * em}px ${getComputedStyle(trace.key).fontFamily}`;
  for (const name of names) {
    context.fillStyle = getComputedStyle(name.children[0]).borderTopColor;
    context.fillText(`— ${name.textContent}`, x, 2.7 * em);
    x += context.measureText(`— ${name.textContent}`).width + 0.7 * em;
  }
  context.translate(0, headingHeight);
  // The page gets its own size back before the browser can show this one.
  Object.assign(trace, { size: [box.width / scale, box.height / scale - headingHeight, em], pointer: null });
  redraw();
  for (const shape of trace.svg.querySelectorAll("line, path, circle, text")) paintShape(context, shape);
  Object.assign(trace, { size, pointer });
  redraw();
  context.restore();
}
