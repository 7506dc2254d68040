// On a plot, a finger that moves straight up or down scrolls the page, and any other drag is the plot's.
function shareSwipes() {
  const LEAST_SLANT = 0.4
  const LEAST_PIXELS = 6
  const { prototype } = Bokeh.require("models/plots/plot_canvas").PlotView
  prototype._update_touch_action = function () {
    this.canvas_view.events_el.style.touchAction = this.model.toolbar.active_scroll ? "pan-y" : "pan-y pinch-zoom"
  }
  for (const plot of allPlots()) plot._update_touch_action()
  let start = null
  let isDrag = null
  const press = (event) => {
    const isOnPlot = event.pointerType === "touch" && event.isPrimary && event.composedPath()[0].matches?.(".bk-events")
    start = isOnPlot ? event : null
    isDrag = null
  }
  const move = (event) => {
    if (event.pointerId !== start?.pointerId) return
    const [across, down] = [Math.abs(event.x - start.x), Math.abs(event.y - start.y)]
    if (Math.hypot(across, down) > LEAST_PIXELS) isDrag ??= across > LEAST_SLANT * down
    if (!isDrag) event.stopPropagation() // or the plot would take a swipe's start for a drag
  }
  document.addEventListener("pointerdown", press, { capture: true })
  document.addEventListener("pointermove", move, { capture: true })
  document.addEventListener("touchmove", (event) => isDrag && event.cancelable && event.preventDefault(), { passive: false })
}

