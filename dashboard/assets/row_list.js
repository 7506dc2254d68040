// A list whose headings sort it and whose rows can be chosen, by mouse or by the arrow keys. The server does both.
export function render({ model, el }) {
  const make = (parent, name, properties = {}) => Object.assign(parent.appendChild(document.createElement(name)), properties)
  const box = make(el, "div", { className: "rows" })
  const table = make(box, "table")
  const [head, body] = [make(make(table, "thead"), "tr"), make(table, "tbody")]
  table.setAttribute("aria-label", model.label)
  model.headings.forEach((textContent, column) => {
    make(make(head, "th", { scope: "col" }), "button", { textContent, onclick: () => model.send_msg({ sort: column }) })
  })

  const showOrder = () => {
    Array.from(head.children).forEach((cell, column) => {
      cell.ariaSort = column !== model.sorted_by ? null : model.descending ? "descending" : "ascending"
    })
    box.scrollTop = 0
  }
  const markChoice = () => {
    for (const row of body.children) {
      const isChosen = row.key === model.chosen
      row.classList.toggle("chosen", isChosen)
      Object.assign(row.querySelector("button"), { ariaPressed: isChosen, tabIndex: isChosen ? 0 : -1 })
    }
  }
  const showChoice = () => {
    markChoice()
    const row = body.querySelector(".chosen")
    if (!row) return
    const [above, below] = [row.offsetTop - head.offsetHeight, row.offsetTop + row.offsetHeight - box.clientHeight]
    box.scrollTop = Math.max(Math.min(box.scrollTop, above), below)
  }
  const showRows = () => {
    const focused = body.querySelector("tr:focus-within")?.key
    body.replaceChildren()
    for (const [key, first, ...rest] of model.rows) {
      const row = make(body, "tr", { key, onclick: () => model.send_msg({ choose: key }) })
      const button = make(make(row, "th", { scope: "row" }), "button", { textContent: first })
      rest.forEach((textContent) => make(row, "td", { textContent }))
      if (key === focused) button.focus({ preventScroll: true })
    }
    markChoice()
  }
  body.onkeydown = (event) => {
    const row = event.target.closest("tr")
    const next = { ArrowDown: row.nextSibling, ArrowUp: row.previousSibling }[event.key]
    if (!next) return
    event.preventDefault()
    next.querySelector("button").focus()
    next.click()
  }
  model.on("rows", showRows)
  model.on("chosen", () => requestAnimationFrame(showChoice)) // once any new rows are there too
  model.on(["sorted_by", "descending"], showOrder)
  showRows()
  showOrder()
}
