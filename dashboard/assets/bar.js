// The tabs, the Export menu and the Share button. It also keeps the address in step with the state.
const make = (tag, parent, properties = {}) => parent.appendChild(Object.assign(document.createElement(tag), properties))

function addTabs(model, el) {
  const list = make("div", el, { role: "tablist", ariaLabel: "Questions" })
  const tabs = Object.entries(model.tabs).map(([name, title], at, all) => {
    const tab = make("button", list, { role: "tab", textContent: title, onclick: () => void (model.tab = name) })
    tab.onkeydown = (event) => {
      const next = { ArrowRight: at + 1, ArrowLeft: at + all.length - 1, Home: 0, End: all.length - 1 }[event.key]
      if (next !== undefined) list.children[next % all.length].focus()
    }
    return [name, tab]
  })
  const mark = () => {
    for (const [name, tab] of tabs) Object.assign(tab, { ariaSelected: String(name === model.tab), tabIndex: name === model.tab ? 0 : -1 })
    for (const scroller of [document.querySelector("main"), window]) scroller.scrollTo(0, 0)
  }
  model.on("tab", mark)
  mark()
}

// A button with a box below it. Escape closes that, and so does a click or the focus elsewhere.
function addPopup(parent, label) {
  const holder = make("div", parent)
  const button = make("button", holder, { className: "opener", textContent: label })
  const box = make("div", holder, { className: "box", role: "group", ariaLabel: label })
  const open = (isOpen) => {
    box.hidden = !isOpen
    button.ariaExpanded = String(isOpen)
  }
  holder.onkeydown = (event) => {
    if (event.key !== "Escape") return
    open(false)
    button.focus()
  }
  for (const kind of ["pointerdown", "keyup"]) {
    document.addEventListener(kind, (event) => void (event.composedPath().includes(holder) || open(false)))
  }
  open(false)
  return { button, box, open }
}

function addExport(model, parent) {
  const { button, box, open } = addPopup(parent, "Export")
  button.onclick = () => open(box.hidden)
  const reason = make("p", box, { role: "status" })
  const rows = new Map()
  const addRow = ({ key, title }) => {
    const row = make("div", box, { className: "item" })
    const save = make("button", row)
    const [name, about, mark] = [make("b", save), make("span", save), make("i", save)]
    const list = make("select", row, { ariaLabel: `${title}: which` })
    save.onclick = () => model.send_msg({ kind: "export", key, choice: list.value })
    list.onchange = show
    rows.set(key, { row, save, name, about, mark, list })
  }
  const show = () => {
    Object.assign(reason, { textContent: model.no_exports, hidden: !model.no_exports })
    for (const item of model.exports) {
      if (!rows.has(item.key)) addRow(item)
      const shown = rows.get(item.key)
      shown.row.hidden = !item.choices.length
      shown.list.hidden = item.choices.length < 2
      shown.save.disabled = Boolean(model.no_exports) && !item.status
      shown.name.textContent = item.status ? `Cancel: ${item.title}` : item.title
      shown.about.textContent = item.status || item.about
      // The list follows the tab and the study, and otherwise keeps the visitor's choice.
      const offer = JSON.stringify([item.choices, item.suggested])
      if (offer !== shown.offer) {
        shown.list.replaceChildren(...item.choices.map(({ name, title }) => new Option(title, name)))
        shown.list.value = item.suggested
        shown.offer = offer
      }
      shown.mark.textContent = item.choices[shown.list.selectedIndex]?.has_events ? "Holds single events" : ""
    }
    button.ariaBusy = String(model.exports.some((item) => item.status))
  }
  model.on(["exports", "no_exports"], show)
  show()
}

function addShare(model, parent) {
  const { button, box, open } = addPopup(parent, "Share")
  const message = make("p", box, { role: "status" })
  const field = make("input", box, { readOnly: true, ariaLabel: "Link to this page" })
  const ask = asking(model)
  button.onclick = async () => {
    if (!box.hidden) return open(false)
    const reply = ask({ kind: "share" })
    const link = reply.then(({ query }) => linkWith(query))
    const copied = await copy(link)
    message.textContent = `${copied ? "Link copied." : "Copy this link."} ${(await reply).caveat}`
    field.value = await link
    open(true)
    field.select()
  }
  model.on("address", () => open(false))
}

// A new step is a new entry for Back. Any other change rewrites the present one.
function followAddress(model) {
  let { step, answered: moves } = model.address
  const follow = () => {
    const { query, answered } = model.address
    const isNew = step !== model.address.step
    step = model.address.step
    if (answered === moves) history[isNew ? "pushState" : "replaceState"](null, "", linkWith(query))
  }
  addEventListener("popstate", () => model.send_msg({ kind: "history", query: location.search.slice(1), number: ++moves }))
  // A page that the browser had put aside has lost its server.
  addEventListener("pageshow", (event) => event.persisted && location.reload())
  model.on("address", follow)
  follow()
}

// On a phone the sidebar is folded away, so that the answer comes first.
function addSettings(parent) {
  const button = make("button", parent, { className: "opener settings", textContent: "Settings", ariaExpanded: "false" })
  button.onclick = () => {
    button.ariaExpanded = String(document.getElementById("page").classList.toggle("with-settings"))
    window.scrollTo(0, 0)
  }
}

export function render({ model, el }) {
  addTabs(model, el)
  const buttons = make("div", el, { className: "buttons" })
  addSettings(buttons)
  addExport(model, buttons)
  addShare(model, buttons)
  followAddress(model)
}
