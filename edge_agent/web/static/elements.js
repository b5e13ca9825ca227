// Text from devices only ever becomes text nodes, never markup.

export function html(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children.filter(Boolean));
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter(Boolean));
  return element;
}

export const secondsOf = (time) => Date.parse(time) / 1000;

export const spelled = (seconds, parts) => new Date(1000 * seconds).toLocaleString([], parts);

export const CLOCK = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
export const DATE = { day: "numeric", month: "short" };
export const moment = (seconds) => spelled(seconds, { ...DATE, ...CLOCK });

export function duration(seconds) {
  if (seconds >= 172800) return `${Math.floor(seconds / 86400)} days`;
  if (seconds >= 5400) return `${Number((seconds / 3600).toFixed(1))} h`;
  return seconds >= 120 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds)} s`;
}
