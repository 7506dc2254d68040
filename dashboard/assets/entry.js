// A box whose entries go to the server, which takes each or says why not. See TextBox in widgets/components.py.
// The server's word on one entry may arrive while the visitor types or drags the next, and must not undo that.
function connectBox(model, el, box, showMore = () => {}) {
  const problem = Object.assign(el.appendChild(document.createElement("p")), { className: "problem", id: "problem", role: "alert" })
  box.setAttribute("aria-describedby", problem.id)
  let sent = model.answered
  let editing = false
  const show = () => {
    Object.assign(box, { placeholder: model.placeholder, disabled: model.disabled })
    if (model.answered < sent) return
    const isNew = problem.textContent !== model.error
    problem.textContent = model.error
    box.ariaInvalid = model.error ? "true" : null
    if (isNew && model.error) problem.scrollIntoView({ block: "nearest" })
    if (editing) return
    if (!model.error) box.value = model.value
    showMore()
  }
  const send = (text = box.value) => model.send_msg({ text, number: ++sent })
  const edit = () => void (editing = true)
  const finish = () => {
    if (editing) send()
    editing = false
  }
  box.oninput = edit
  box.onchange = box.onblur = finish
  box.onkeydown = ({ key, isComposing }) => {
    if (isComposing) return
    if (key === "Enter" && model.lines > 1) send()
    else if (key === "Enter") finish()
    else if (key === "Escape") {
      editing = false
      send(model.value)
    }
  }
  model.on(["value", "placeholder", "disabled", "error", "answered"], show)
  show()
  return { show, edit, finish }
}

