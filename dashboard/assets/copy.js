// `text` is a promise, since the server must first take in what was typed just before the click.
// The clipboard exists only on localhost and over HTTPS, and a team's server may be neither.
async function copy(text) {
  try {
    const blob = text.then((words) => new Blob([words], { type: "text/plain" }))
    blob.catch(() => {})
    await navigator.clipboard.write([new ClipboardItem({ "text/plain": blob })])
    return true
  } catch {
    const value = await text.catch(() => null)
    if (value === null) return false
    const box = Object.assign(document.body.appendChild(document.createElement("textarea")), { value })
    box.style.cssText = "position: fixed; top: 0; opacity: 0"
    box.select()
    const copied = document.execCommand("copy")
    box.remove()
    return copied
  }
}

const linkWith = (query) => `${location.origin}${location.pathname}?${query}`

// Gives a function that sends a message, and promises the server's next one.
function asking(model) {
  const waiting = []
  model.on("msg:custom", (reply) => waiting.splice(0).forEach((resolve) => resolve(reply)))
  return (message) => new Promise((resolve) => waiting.push(resolve) && model.send_msg(message))
}

