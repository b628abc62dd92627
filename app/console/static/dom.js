// Builds and updates elements. Text only ever becomes text nodes, so nothing a user wrote can turn into markup.

const handlers = new WeakMap();

function nodesOf(children) {
  return children
    .flat(Infinity)
    .filter((child) => child !== null && child !== undefined && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(String(child))));
}

/** `h("td.number", {title}, ...children)`. The attributes are optional, and `key` names an element across renders. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  const listeners = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) listeners[name] = value;
    else if (value === false || value === null || value === undefined) continue;
    else if (name === "class") classes.push(value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name === "key" ? "data-key" : name, value === true ? "" : value);
  }
  if (classes.length) element.className = classes.join(" ");
  handlers.set(Object.assign(element, listeners), listeners);
  element.append(...nodesOf(children));
  return element;
}

/** Makes `parent` hold `children`, changing only what differs, so that focus, selection and scrolling survive. */
export function render(parent, ...children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  patchChildren(parent, nodesOf(children));
  if (focused?.dataset.key && !focused.isConnected) {
    parent.querySelector(`[data-key="${CSS.escape(focused.dataset.key)}"]`)?.focus({ preventScroll: true });
  }
}

function patchChildren(parent, wanted) {
  const present = [...parent.childNodes];
  wanted.forEach((node, index) => (present[index] ? patch(present[index], node) : parent.append(node)));
  present.slice(wanted.length).forEach((node) => node.remove());
}

function patch(old, node) {
  if (old.nodeName !== node.nodeName || old.dataset?.key !== node.dataset?.key) return old.replaceWith(node);
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
    const value = node.getAttribute(name);
    if (value === old.getAttribute(name)) continue;
    if (name === "style")
      old.style.cssText = node.style.cssText; // the policy forbids setting the attribute
    else if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  for (const name of Object.keys(handlers.get(old) ?? {})) old[name] = null;
  handlers.set(Object.assign(old, handlers.get(node)), handlers.get(node));
  patchChildren(old, [...node.childNodes]);
}
