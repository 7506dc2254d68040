// Clocks for page.py, which sets PATIENCE_MS. They run in the browser, and read what a visitor would see.
const roots = (root) => [root, ...[...root.querySelectorAll("*")].flatMap((el) => (el.shadowRoot ? roots(el.shadowRoot) : []))]
const within = (all, selector) => all.flatMap((root) => [...root.querySelectorAll(selector)])
const visible = (all, selector) => within(all, selector).filter((el) => el.checkVisibility())
const plotCount = (all) => visible(all, ".bk-Figure").length
const underWay = (all) => visible(all, ".veil, progress").length

// The ranges of the first ratio that a visitor gets, and whether the answer, the map's pairs and the timeline are all there.
const size = (all) => within(all, ".summary")[0]?.textContent.match(/within .*?days?(?=.* times as common)/)?.[0]
const hasFirstScreen = (all) =>
  plotCount(all) >= 2 && within(all, ".finding").length && within(all, ".key i.linked").length && !within(all, ".veil.thin").length

// Seconds from `began` to the first frame that is painted after `holds()` has become true.
async function until(holds, began) {
  while (!holds()) {
    if (performance.now() - began > PATIENCE_MS) throw new Error(`The page stopped at ${plotCount(roots(document))} plots.`)
    await new Promise((next) => setTimeout(next, 15))
  }
  await new Promise((next) => requestAnimationFrame(() => setTimeout(next)))
  return (performance.now() - began) / 1000
}

window.timeVisit = async () => [await until(() => size(roots(document)), 0), await until(() => hasFirstScreen(roots(document)), 0)]

// To the size, to the whole first screen, and until nothing is under way.
window.timeSlider = async (name, steps) => {
  const all = roots(document)
  const slider = within(all, `input[aria-label="${name} slider"]`)[0]
  const [before, began] = [size(all), performance.now()]
  slider.value = Number(slider.value) + steps
  slider.oninput()
  slider.onchange()
  const quick = await until(() => (size(all) ?? before) !== before, began)
  return [quick, await until(() => hasFirstScreen(all), began), await until(() => !underWay(all), began)]
}

window.timeTab = async (title, name) => {
  const [tab] = within(roots(document), '[role="tab"]').filter((el) => el.textContent === title)
  const began = performance.now()
  tab.click()
  return until(() => location.search.endsWith(name), began)
}
