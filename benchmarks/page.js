// Clocks for page.py, which sets PATIENCE_MS. They run in the browser, and read what a visitor would see.
const roots = (root) => [root, ...[...root.querySelectorAll("*")].flatMap((el) => (el.shadowRoot ? roots(el.shadowRoot) : []))]
const within = (all, selector) => all.flatMap((root) => [...root.querySelectorAll(selector)])
const visible = (all, selector) => within(all, selector).filter((el) => el.checkVisibility())
const observed = (all, test) => within(all, `tr[data-test="${test}"] td.observed`)[0]?.textContent
const plotCount = (all) => visible(all, ".bk-Figure").length
const underWay = (all) => visible(all, ".veil, progress").length
const progress = (all) => `${plotCount(all)} plots, ${underWay(all)} parts under way`

// Seconds from `began` to the first frame that is painted after `holds()` has become true.
async function until(holds, began) {
  while (!holds()) {
    if (performance.now() - began > PATIENCE_MS) throw new Error(`The page stopped at: ${progress(roots(document))}`)
    await new Promise((next) => setTimeout(next, 15))
  }
  await new Promise((next) => requestAnimationFrame(() => setTimeout(next)))
  return (performance.now() - began) / 1000
}

window.timeVisit = async (plots) => {
  const answer = await until(() => observed(roots(document), "knox"), 0)
  const drawn = (all) => plotCount(all) >= plots && !underWay(all)
  return [answer, await until(() => drawn(roots(document)), 0)]
}

window.timeSlider = async (name, steps) => {
  const all = roots(document)
  const slider = within(all, `input[aria-label="${name} slider"]`)[0]
  const [before, began] = [observed(all, "knox"), performance.now()]
  slider.value = Number(slider.value) + steps
  slider.oninput()
  slider.onchange()
  const quick = await until(() => (observed(all, "knox") ?? before) !== before && observed(all, "k"), began)
  return [quick, await until(() => !underWay(all), began)]
}

window.timeTab = async (title) => {
  const [tab] = within(roots(document), '[role="tab"]').filter((el) => el.textContent === title)
  const began = performance.now()
  tab.click()
  return until(() => location.search.endsWith(title.toLowerCase()), began)
}

window.timeSubgroup = async (label) => {
  const all = roots(document)
  const option = within(all, "option").find((el) => el.text.startsWith(label))
  const [before, began] = [observed(all, "knox"), performance.now()]
  option.selected = true
  option.parentElement.dispatchEvent(new Event("change"))
  const others = ["mantel", "k", "model"]
  const answered = () => (observed(all, "knox") ?? before) !== before && others.every((test) => observed(all, test))
  return [await until(answered, began), await until(() => !underWay(roots(document)), began)]
}
