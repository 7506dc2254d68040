// A plot's "Save as SVG" tool: draw it once more, out of sight and as vectors, and save that.
export default async function ({ plot }) {
  const stage = document.body.appendChild(document.createElement("div"))
  const box = Bokeh.index.find_one(plot).el.getBoundingClientRect()
  stage.style.cssText = `position: fixed; left: -9999px; top: 0; width: ${box.width}px; height: ${box.height}px`
  const backend = plot.output_backend
  plot.setv({ output_backend: "svg" }, { silent: true })
  const view = await Bokeh.require("core/build_views").build_view(plot, { parent: null })
  try {
    view.build(stage)
    await view.ready
    await new Promise((drawn) => setTimeout(drawn, 150))
    const href = URL.createObjectURL(await view.export("svg").to_blob())
    Object.assign(document.createElement("a"), { href, download: "figure.svg" }).click()
    setTimeout(() => URL.revokeObjectURL(href), 10000)
  } finally {
    plot.setv({ output_backend: backend }, { silent: true })
    view.remove()
    stage.remove()
  }
}
