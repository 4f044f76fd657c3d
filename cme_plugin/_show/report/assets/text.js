"use strict";

// Elements and words. The user's names are only ever set as text.

const $ = (id) => document.getElementById(id);
const SHORT = 30; // characters, up to which a name stays on one line
const LONG = 50; // and past which it is cut in the picture and in lists

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** A name that turns nothing around it, even if it runs from right to left. */
function isolated(text) {
  const made = element("bdi", text);
  if (text.length <= SHORT) made.className = "short";
  return made;
}

function button(onClick, ...children) {
  const made = element("button", ...children);
  made.addEventListener("click", onClick);
  return made;
}

/** A dot of a colour, which is hollow for a doubtful node. */
function swatch(colour, isDoubtful = false) {
  const made = element("span");
  made.className = isDoubtful ? "swatch doubtful" : "swatch";
  made.style[isDoubtful ? "borderColor" : "background"] = colour;
  return made;
}

const listed = (texts) => texts.flatMap((text, i) => [i ? ", " : "", isolated(text)]);
const number = (value) => value.toLocaleString("en", { maximumSignificantDigits: 15 });
const counted = (count, one, many = `${one}s`) => `${number(count)} ${count === 1 ? one : many}`;
const percent = (share) => share.toLocaleString("en", { style: "percent", maximumSignificantDigits: 2 });
const twoDecimals = (share) => (Math.floor(100 * share + 1e-6) / 100).toFixed(2);
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

/** A long text, cut after a whole word. */
function shortened(text) {
  const end = text.lastIndexOf(" ", LONG);
  return text.length > LONG && end > 0 ? `${text.slice(0, end)} \u2026` : text;
}

/** An attribute's value. Years get no comma. */
function valueInWords(value) {
  if (typeof value !== "number") return value ?? "";
  return Math.abs(value) < 1e4 ? String(Number(value.toPrecision(10))) : number(value);
}

/** Make a list one stop for Tab, within which the arrows move. `items()` gives its elements. */
function moveByArrows(list, items) {
  const steps = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 };
  list.addEventListener("keydown", (event) => {
    const all = items(event.target);
    const from = all.indexOf(event.target);
    const to = { Home: 0, End: all.length - 1 }[event.key] ?? from + steps[event.key];
    if (from < 0 || Number.isNaN(to)) return;
    event.preventDefault();
    if (!all[to]) return;
    all.forEach((item, i) => (item.tabIndex = i === to ? 0 : -1));
    all[to].focus();
  });
}
