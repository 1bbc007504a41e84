// Builds all that the page shows from elements and text nodes. No string is parsed as markup, so users' data cannot
// inject any.

export const byId = (id) => document.getElementById(id);

/**
 * Creates an element, as in `html('p.quiet', { title }, ...children)`. The attributes are optional. Children that are
 * null, undefined or false are skipped.
 */
export const html = elementFactory('http://www.w3.org/1999/xhtml');
export const svg = elementFactory('http://www.w3.org/2000/svg');

function elementFactory(namespace) {
  return (selector, ...children) => {
    const [tag, ...classes] = selector.split('.');
    const element = document.createElementNS(namespace, tag);
    element.classList.add(...classes.filter(Boolean));
    const attributes = children[0]?.constructor === Object ? children.shift() : {};
    for (const [name, value] of Object.entries(attributes)) if (value != null) setAttribute(element, name, value);
    element.append(...nodesOf(children));
    return element;
  };
}

/**
 * Replaces the children of `parent`. It changes only the nodes that differ, so that focus, selected text and scroll
 * positions survive an update.
 */
export function show(parent, ...children) {
  const wanted = nodesOf(children);
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof Text) old.data = node.data;
    else {
      for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
      for (const { name, value } of node.attributes) setAttribute(old, name, value);
      show(old, ...node.childNodes);
    }
  });
}

function nodesOf(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false)
    .map((child) => (child instanceof Node ? child : new Text(child)));
}

function setAttribute(element, name, value) {
  // The server's Content-Security-Policy forbids the `style` attribute, but allows setting `element.style`.
  if (name === 'style') element.style.cssText = value;
  else element.setAttribute(name, value);
}
