// The tabs and the Share button. It also keeps the address in step with the state.
export function render({ model, el }) {
  const make = (tag, parent, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties))
  const list = make("div", el, { role: "tablist" })
  const tabs = Object.entries(model.tabs).map(([name, title], at, all) => {
    const tab = make("button", list, { role: "tab", textContent: title, onclick: () => (model.tab = name) })
    tab.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowLeft: all.length - 1 }[event.key]
      if (step) list.children[(at + step) % all.length].focus()
    }
    return [name, tab]
  })
  const mark = () => tabs.forEach(([name, tab]) => (tab.ariaSelected = String(name === model.tab)))
  model.on("tab", mark)
  mark()

  const link = () => `${location.origin}${location.pathname}?${model.query}`
  const follow = () => history.replaceState(null, "", link())
  const share = make("button", el, { className: "share", textContent: "Share" })
  const box = make("div", el, { className: "box", role: "status", hidden: true })
  const message = make("p", box)
  const field = make("input", box, { readOnly: true, ariaLabel: "Link to this page" })
  make("button", box, { textContent: "Close", onclick: () => (box.hidden = true) })
  el.onkeydown = (event) => event.key === "Escape" && (box.hidden = true)
  share.onclick = async () => {
    // The clipboard exists only on localhost and over HTTPS.
    const copied = await navigator.clipboard?.writeText(link()).then(() => true, () => false)
    message.textContent = `${copied ? "Link copied." : "Copy this link."} ${model.caveat}`
    field.value = link()
    box.hidden = false
    field.select()
  }
  model.on("query", () => {
    follow()
    box.hidden = true
  })
  follow()
}
