// A slider over round values, beside a box that takes any value. The server hears of a drag when it ends.
export function render({ model, el }) {
  el.innerHTML = `<label><span></span><input type="text" spellcheck="false"></label><input type="range" min="0">`
  const [box, slider] = el.querySelectorAll("input")
  el.querySelector("span").textContent = model.label
  slider.ariaLabel = `${model.label} slider`
  let steps = []
  let isHeld = false
  const { show, edit, finish } = connectBox(model, el, box, () => {
    if (isHeld) return
    steps = model.steps
    slider.max = steps.length - 1
    slider.value = model.position
    slider.ariaValueText = model.value || model.placeholder
  })
  slider.oninput = () => {
    edit()
    box.value = slider.ariaValueText = steps[slider.value]
  }
  slider.onchange = slider.onblur = finish
  // A drag that ends where it began is no `change`, though the box may have been empty.
  slider.onpointerdown = () => void (isHeld = true)
  slider.onpointerup = slider.onpointercancel = () => {
    isHeld = false
    finish()
    show()
  }
  model.on(["steps", "position"], show)
}
