// Says when the page has lost its server. It stands outside Bokeh, so it works even if the page never connects.
(() => {
  const TICK_MS = 2000
  const PATIENCE_TICKS = 5 // Ticks and not seconds, so that a sleeping or busy browser does not blame the server.
  const STATES = {
    silent: {
      title: "The server is not answering.",
      text: "It may be busy, or the connection may be lost. The results below may not match your settings.",
      action: "Reconnect",
    },
    lost: {
      title: "The connection to the server is lost.",
      text: "The results below are no longer updated. Reconnect to go on with the same settings.",
      action: "Reconnect",
    },
    refused: {
      title: "The page could not connect to the server.",
      text: "If this goes on, tell whoever runs it. Its log may name the cause.",
      action: "Reconnect",
    },
    forgotten: { title: "Your data is forgotten.", text: "The server no longer keeps your upload.", action: "Continue" },
    "logged-out": { title: "You have logged out.", text: "", action: "Log in again" },
    "login-ended": { title: "Your login has ended.", text: "It is a day old, or the password or the list of users has changed.", action: "Log in again" },
  }
  const ENDINGS = { 4001: "forgotten", 4002: "logged-out", 4003: "login-ended" } // See Ending in visit/browser.py.

  const page = document.getElementById("page")
  const banner = document.getElementById("connection")
  const [title, text, button] = banner.querySelectorAll("b, span, button")
  const appPath = location.pathname.replace(/\/$/, "")

  // The server keeps an upload under this key. The cookie ends when the browser closes.
  if (!/(^|; )closepairs-browser=[0-9a-f]{64}(;|$)/.test(document.cookie)) {
    const key = Array.from(crypto.getRandomValues(new Uint8Array(32)), (byte) => byte.toString(16).padStart(2, "0"))
    const secure = location.protocol === "https:" ? "; Secure" : ""
    document.cookie = `closepairs-browser=${key.join("")}; Path=${appPath.replace(/\/app$/, "")}/; SameSite=Lax${secure}`
  }

  function show(state) {
    if (page.dataset.connection === state) return
    page.dataset.connection = state
    banner.hidden = state === "open"
    if (banner.hidden) return
    title.textContent = STATES[state].title
    text.textContent = STATES[state].text
    button.textContent = STATES[state].action
    // A silent server may yet answer, and then gets every change. After a close, nothing may move.
    if (state === "silent") return
    page.querySelectorAll("header > div, aside > div, main > div").forEach((part) => (part.inert = true))
    button.focus()
  }

  async function serverIsUp() {
    try {
      const options = { cache: "no-store", redirect: "manual", signal: AbortSignal.timeout(PATIENCE_TICKS * TICK_MS) }
      const reply = await fetch(`${appPath}/metadata`, options)
      return reply.ok || reply.type === "opaqueredirect" || [401, 403].includes(reply.status) // a login will follow
    } catch {
      return false
    }
  }

  // The address holds the settings. Reloading while the server is down would trade the page for the browser's error.
  button.onclick = async () => {
    if (button.ariaDisabled) return
    button.ariaDisabled = "true" // `disabled` would take the keyboard's focus away
    text.textContent = "Trying to reach the server…"
    if (await serverIsUp()) {
      const uploadIsGone = ["forgotten", "logged-out"].includes(page.dataset.connection)
      if (uploadIsGone && new URLSearchParams(location.search).get("study")?.startsWith("upload:")) {
        history.replaceState(null, "", "?tab=data")
      }
      location.reload()
    } else {
      text.textContent = `The server still could not be reached at ${new Date().toLocaleTimeString()}. Your settings are safe in this page's address.`
    }
    button.ariaDisabled = null
  }

  // A pulled cable closes nothing, and scripts cannot see a websocket's pings. So we ask Bokeh's server its version.
  function watch(socket) {
    let greeted = false
    let unanswered = 0
    let unsent = 0
    let asked = 0
    const timer = setInterval(() => {
      const isSending = socket.bufferedAmount < unsent // Our question waits behind a large upload.
      if (isSending) unanswered = 0
      if (greeted && unanswered === 0 && socket.readyState === socket.OPEN) {
        const header = { msgid: `alive-${++asked}`, msgtype: "SERVER-INFO-REQ" }
        for (const part of [header, {}, {}]) socket.send(JSON.stringify(part))
      }
      unsent = socket.bufferedAmount > 1000 ? socket.bufferedAmount : 0
      if (unanswered++ >= PATIENCE_TICKS) show("silent")
    }, TICK_MS)
    socket.addEventListener("message", () => {
      greeted = true
      unanswered = 0
      show("open")
    })
    socket.addEventListener("close", ({ code }) => {
      clearInterval(timer)
      show(ENDINGS[code] ?? (greeted ? "lost" : "refused"))
    })
  }

  window.WebSocket = class extends WebSocket {
    constructor(url, protocols) {
      super(url, protocols)
      if (protocols?.[0] === "bokeh") watch(this)
    }
  }
})()
