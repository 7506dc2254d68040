// A place to drop or choose a file. It goes to the server in pieces, since one large message would end the connection.
const PIECE_BYTES = 3 * 2 ** 20

const encoded = (blob) =>
  new Promise((resolve, reject) => {
    const reader = Object.assign(new FileReader(), { onload: () => resolve(reader.result.split(",").at(-1)), onerror: reject })
    reader.readAsDataURL(blob)
  })

export function render({ model, el }) {
  el.innerHTML = `<label class="drop"><input type="file"><span></span></label>`
  const [zone, input, words] = el.querySelectorAll("label, input, span")
  words.textContent = model.label
  let sending = Promise.resolve()

  async function send(files) {
    const [file] = files
    if (!file) return
    const about = { name: file.name, size: file.size, files: files.length }
    try {
      // Of one that will be refused, the server needs only the size.
      const end = file.size > model.most_bytes || files.length > 1 ? 0 : file.size
      for (let start = 0; start === 0 || start < end; start += PIECE_BYTES) {
        const piece = end ? await encoded(file.slice(start, start + PIECE_BYTES)) : ""
        model.send_msg({ ...about, start, piece })
        if (end > PIECE_BYTES) words.textContent = `Sending ${Math.round((100 * start) / end)}%`
      }
    } catch {
      model.send_msg({ ...about, start: 0, piece: null }) // such as a folder
    }
    words.textContent = model.label
  }

  // A later file does not cut off an earlier one, since it may be refused.
  const sendInTurn = (files) => (sending = sending.then(() => send(files)))

  input.onchange = () => {
    sendInTurn([...input.files])
    input.value = "" // so that the same file can be chosen again
  }
  // A file that is dropped beside the zone would otherwise replace the page.
  const target = model.takes_page ? document : zone
  const holdsFiles = (event) => event.dataTransfer.types.includes("Files")
  target.addEventListener("dragover", (event) => {
    if (!holdsFiles(event)) return
    event.preventDefault()
    event.stopPropagation()
    zone.classList.add("over")
  })
  target.addEventListener("dragleave", () => zone.classList.remove("over"))
  target.addEventListener("drop", (event) => {
    if (!holdsFiles(event)) return
    event.preventDefault()
    event.stopPropagation()
    zone.classList.remove("over")
    sendInTurn([...event.dataTransfer.files])
  })
}
