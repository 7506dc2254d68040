// Buttons that ask the server for a file, and save what it sends. A caption is text, or {cancel: text}.
export function render({ model, el }) {
  const show = () => {
    while (el.children.length < model.captions.length) {
      const at = el.children.length
      el.appendChild(document.createElement("button")).onclick = () => model.send_msg(at)
    }
    model.captions.forEach((caption, at) => {
      // A file that is under way can be cancelled even when no new one can be asked for.
      const disabled = model.disabled && !caption.cancel
      Object.assign(el.children[at], { textContent: caption.cancel ?? caption, disabled })
    })
  }
  model.on(["captions", "disabled"], show)
  model.on("msg:custom", ({ name, content }) => {
    const href = URL.createObjectURL(new Blob([content]))
    Object.assign(document.createElement("a"), { href, download: name }).click()
    setTimeout(() => URL.revokeObjectURL(href), 10000)
  })
  show()
}
