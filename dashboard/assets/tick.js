// Bokeh's checkbox is not tied to its label, so a screen reader cannot name it.
export function render({ model, el }) {
  el.innerHTML = `<label style="display: flex; gap: 5px; align-items: start"><input type="checkbox"><span></span></label>`
  const box = el.querySelector("input")
  el.querySelector("span").textContent = model.label
  const show = () => Object.assign(box, { checked: model.value, disabled: model.disabled })
  box.onchange = () => (model.value = box.checked)
  model.on(["value", "disabled"], show)
  show()
}
