// What the page's plain HTML can do: see `action` and `keyboard_stop` in text/markup.py.
const PAN_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }
const PAN_SHARE = 0.15

// The server may have replaced the button by the time that it answers.
async function copyFor(root, reply) {
  const copied = await copy(reply.then(({ text, query }) => text.replace(/\{link\}$/, () => linkWith(query))))
  const button = root.querySelector('button[name="copy"]')
  if (!button) return
  const label = (button.dataset.label ??= button.textContent)
  button.focus()
  button.textContent = copied ? "Copied" : "Could not copy"
  setTimeout(() => (button.textContent = label), 2500)
}

function onAction(act) {
  const actionOf = (event) => event.composedPath().find((part) => part.matches?.("button.action"))
  // A press ends the entry in a box, and the server's answer can take the button away before the release.
  let pressed = null
  document.addEventListener("pointerdown", (event) => {
    const button = event.button === 0 && actionOf(event)
    pressed = button && { button, root: button.getRootNode(), box: button.getBoundingClientRect() }
  })
  let isDone = false
  document.addEventListener("pointerup", ({ x, y }) => {
    const { button, root, box } = pressed || {}
    isDone = button && !button.isConnected && box.left <= x && x <= box.right && box.top <= y && y <= box.bottom
    if (isDone) act(button, root)
  })
  document.addEventListener("click", (event) => {
    const button = actionOf(event)
    if (button && !(isDone && event.detail)) act(button, button.getRootNode())
  })
}

// The first click often puts another button in the same place, such as Cancel for Run.
function ignoreSecondClicks() {
  const ignore = (event) => {
    const isButton = event.composedPath().some((part) => part.matches?.("button.action, .bk-btn, .item button"))
    if (event.detail > 1 && isButton) event.stopPropagation()
  }
  document.addEventListener("click", ignore, { capture: true })
}

const allPlots = () => [...Bokeh.index.all_views()].filter((view) => view.model.type === "Figure")

function plotBelow(stop) {
  const { left, top, width, height } = stop.getBoundingClientRect()
  const isBelow = ({ el }) => {
    const box = el.getBoundingClientRect()
    return box.left < left + width / 2 && left + width / 2 < box.right && box.top < top + height / 2 && top + height / 2 < box.bottom
  }
  return allPlots().find(isBelow)
}

function pan(plot, [right, up]) {
  for (const [range, steps] of [[plot.model.x_range, right], [plot.model.y_range, up]]) {
    const shift = PAN_SHARE * steps * (range.end - range.start)
    range.have_updated_interactively = true // or it would snap back to the data
    range.setv({ start: range.start + shift, end: range.end + shift })
  }
  plot.trigger_ranges_update_event()
}

function boundsOf({ model: { x_range: x, y_range: y } }) {
  return JSON.stringify([x.start, y.start, x.end, y.end])
}

// Bokeh makes each canvas a stop with no name and nothing to do. A plot's own stop stands in for it.
function skipCanvases() {
  for (const plot of allPlots()) plot.canvas_view.events_el.tabIndex = -1
}

// The server replaces a text whole. The keyboard's place in it, and what was unfolded, must outlive that.
function keepPlace() {
  const STOPS = "button, summary, [tabindex]"
  const nameOf = (el) => (el.name ? `${el.name} ${el.value}` : el.textContent)
  const unfolded = new Set()
  const watched = new WeakSet()
  let place = null
  const restore = (root) => {
    for (const summary of root.querySelectorAll("summary")) summary.parentElement.open ||= unfolded.has(summary.textContent)
    if (place?.root !== root || place.el.isConnected || document.activeElement !== document.body) return
    const stops = [...root.querySelectorAll(STOPS)]
    const next = stops.find((el) => nameOf(el) === place.name) ?? stops[Math.min(place.at, stops.length - 1)]
    next?.focus({ preventScroll: true })
    if (place.el.name === "rows") root.querySelector(".long")?.scrollIntoView({ block: "nearest" })
  }
  const watch = (el) => {
    const root = el.getRootNode()
    if (!watched.has(root)) new MutationObserver(() => restore(root)).observe(root, { childList: true, subtree: true })
    watched.add(root)
    return root
  }
  const note = () => {
    let el = document.activeElement
    while (el.shadowRoot?.activeElement) el = el.shadowRoot.activeElement
    if (!el.matches(STOPS) || el.getRootNode() === document) return void (place = null)
    const root = watch(el)
    place = { el, root, name: nameOf(el), at: [...root.querySelectorAll(STOPS)].indexOf(el) }
  }
  // `focusin` does not leave the shadow root within which the focus moves.
  for (const kind of ["keyup", "click"]) document.addEventListener(kind, note)
  document.addEventListener("click", (event) => {
    const summary = event.composedPath().find((part) => part.localName === "summary")
    if (!summary) return
    watch(summary)
    unfolded[summary.parentElement.open ? "delete" : "add"](summary.textContent)
  })
}

export function render({ model }) {
  keepPlace()
  ignoreSecondClicks()
  shareSwipes()
  const ask = asking(model)
  onAction((button, root) => {
    const message = { action: button.name, value: button.value, label: button.textContent }
    if (button.name === "copy") copyFor(root, ask(message))
    else model.send_msg(message)
  })
  document.addEventListener("keydown", (event) => {
    if (event.key === "Tab") skipCanvases()
    const [stop] = event.composedPath()
    const action = stop.dataset?.keys
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return
    const send = (value) => model.send_msg({ action, value, label: event.shiftKey ? "Shift" : "" })
    if (event.key in PAN_KEYS && action.startsWith("pan")) pan(plotBelow(stop), PAN_KEYS[event.key])
    else if (event.key in PAN_KEYS || event.key === "Escape") send(event.key)
    else if (event.key === "Enter" && action === "pan and select") send(boundsOf(plotBelow(stop)))
    else return
    event.preventDefault()
  })
}
