// Buttons that ask the server for a file, and save what it sends.
export function render({ model, el }) {
  const show = () => {
    while (el.children.length < model.captions.length) {
      const at = el.children.length
      el.appendChild(document.createElement("button")).onclick = () => model.send_msg(at)
    }
    model.captions.forEach((textContent, at) => Object.assign(el.children[at], { textContent, disabled: model.disabled }))
  }
  model.on(["captions", "disabled"], show)
  model.on("msg:custom", ({ name, content }) => {
    const href = URL.createObjectURL(new Blob([content]))
    Object.assign(document.createElement("a"), { href, download: name }).click()
    setTimeout(() => URL.revokeObjectURL(href), 10000)
  })
  show()
}
