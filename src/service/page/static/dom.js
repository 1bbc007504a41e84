// All that the page shows is made here, from elements and text nodes. No string is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

/** `html('p.quiet', { title }, ...children)`. The attributes may be left out, and so is a child that is null or false. */
export const html = maker('http://www.w3.org/1999/xhtml');
export const svg = maker('http://www.w3.org/2000/svg');

function maker(namespace) {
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

/** Gives `parent` these children. It changes only what differs, so focus, selected text and scrolling survive an update. */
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
  // The server's policy forbids the attribute, and allows the object model.
  if (name === 'style') element.style.cssText = value;
  else element.setAttribute(name, value);
}
