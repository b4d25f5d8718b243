// Making elements. Strings always become text, never markup.

const SVG_TAGS = new Set(["svg", "g", "path", "line", "text", "circle", "title"]);

/** `name` is a tag with any classes, as in "div.card". Attributes that begin with "on" are listeners. */
export function el(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value);
  }
  element.append(...children.filter(Boolean));
  return element;
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
export const percent = (share) => `${(100 * share).toFixed(share && Math.abs(share) < 0.001 ? 2 : 1)}%`;
export function rounded(value) {
  const short = Number(value.toPrecision(3));
  return short && Math.abs(short) < 0.001 && String(short).length > 7 ? short.toExponential() : String(short);
}

/** Hand the visitor a file. */
export function download(name, content, type) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

/** Bytes from the server, as a typed array. */
export const unpack = (Kind, bytes) => new Kind(bytes?.buffer ?? bytes ?? []);

/** The next of 1, 2 or 5 times a power of ten. */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value * (1 - 1e-9));
}
