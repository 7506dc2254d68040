export function render({ model, el }) {
  const field = model.lines > 1 ? `<textarea rows="${model.lines}"></textarea>` : `<input type="text">`
  el.innerHTML = `<label for="box"></label>${field}`
  const [label, box] = el.children
  label.textContent = model.label
  connectBox(model, el, Object.assign(box, { id: "box", className: "entry", spellcheck: false }))
}
