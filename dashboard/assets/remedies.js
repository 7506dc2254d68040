// Sends the server each click on a remedy's button, wherever on the page its notice stands.
export function render({ model }) {
  const listen = (event) => {
    const button = event.composedPath().find((part) => part.matches?.("button.remedy"))
    if (button) model.send_msg({ option: button.name, text: button.value })
  }
  document.addEventListener("click", listen)
  model.on("remove", () => document.removeEventListener("click", listen))
}
