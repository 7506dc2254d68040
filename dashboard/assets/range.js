// A slider over round values, beside a box that takes any value. The server hears of a drag when it ends.
export function render({ model, el }) {
  el.innerHTML = `<label><span></span><input type="text" spellcheck="false"></label><input type="range" min="0">`
  const [box, slider] = el.querySelectorAll("input")
  el.querySelector("span").textContent = model.caption
  slider.ariaLabel = `${model.caption} slider`
  const show = () => {
    slider.max = model.steps.length - 1
    slider.value = model.position
    box.value = slider.ariaValueText = model.text
  }
  slider.oninput = () => (box.value = slider.ariaValueText = model.steps[slider.value])
  slider.onchange = box.onchange = () => model.send_msg(box.value)
  model.on(["steps", "position", "text"], show)
  model.on("msg:custom", show)
  show()
}
