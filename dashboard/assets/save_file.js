// Saves the text that the server sends as a file.
export function render({ model }) {
  model.on("msg:custom", ({ name, text }) => {
    const href = URL.createObjectURL(new Blob([text]))
    Object.assign(document.createElement("a"), { href, download: name }).click()
    setTimeout(() => URL.revokeObjectURL(href), 10000)
  })
}
