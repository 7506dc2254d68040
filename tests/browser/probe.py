"""`closepairs`, with a thread that tells tests what goes on inside it, over a socket on the loopback address."""

import gc
import json
import socket
import sys
import tempfile
import threading
import traceback
from collections import Counter
from itertools import chain, starmap
from pathlib import Path

COMMAND = (sys.executable, "-m", "tests.browser.probe", "serve")
PORT_FILE = "probe-port"
KINDS = {"dashboard.page.state.State", "analysis.study.study.Study", "bokeh.plotting._figure.figure"}


def ask(server, question):
    """The answer of the function called `question`, run inside the server."""
    port = int((server.folder / PORT_FILE).read_text())
    with socket.create_connection(("127.0.0.1", port), timeout=120) as line, line.makefile("rw") as talk:
        print(question, file=talk, flush=True)
        return json.load(talk)


def census():
    """How many visitors, studies and plots are in memory."""
    gc.collect()
    # In one call, during which no other thread runs: one that is building a tuple fails if the tuple is held here.
    kinds = list(map(type, chain.from_iterable(starmap(gc.get_objects, [()]))))
    names = (f"{kind.__module__}.{kind.__name__}" for kind in kinds)
    return Counter(name.rpartition(".")[2] for name in names if name in KINDS)


def threads_at_work():
    """How many threads are inside a computation: those that hand out tasks, and dask's that run them."""
    return sum(
        any(
            frame.f_globals.get("__name__", "").startswith("analysis.")
            for frame, _ in traceback.walk_stack(top)
        )
        for top in sys._current_frames().values()
    )


def let_a_minute_pass():
    """Moves the clock of Bokeh's sessions on, and waits until it has next looked for those to discard."""
    from bokeh.server import contexts, session

    clock = session.current_time
    clean_up = contexts.ApplicationContext._cleanup_sessions
    looked = threading.Event()

    async def watched(*arguments):
        await clean_up(*arguments)
        looked.set()

    session.current_time = lambda: clock() + 60_000
    contexts.ApplicationContext._cleanup_sessions = watched
    looked.wait()
    contexts.ApplicationContext._cleanup_sessions = clean_up


def let_half_an_hour_pass():
    """Runs at once the timers that end kept uploads, if they are due by then."""
    from dashboard.server.site import current_site

    store = current_site().kept
    for kept in list(store._kept.values()):
        if kept.expiry and not kept.expiry.cancelled() and kept.expiry.when() <= store._loop.time() + 30 * 60:
            store._loop.call_soon_threadsafe(kept.expiry._run)


def choices():
    """What each connected visitor has chosen, as the server holds it."""
    from dashboard.server.site import current_site

    return [
        {name: str(getattr(state, name)) for name in ("name_of_study", "settings", "applied", "tab", "chain")}
        | {name: getattr(state, name) for name in ("tiles", "shown_rows", "fault")}
        | {"draft": state.draft and str(state.draft.spec.keys)}
        for state in list(current_site().visitors)
        if state.own_files.browser and state.own_files.browser.is_connected
    ]


def break_the_ranges_tab():
    """From now on, building it fails."""
    from dashboard.features.ranges import tab as ranges

    ranges.Ranges.__init__ = lambda *_: 1 / 0


def _answer_questions(listener):
    while True:
        with listener.accept()[0] as line, line.makefile("rw") as talk:
            json.dump(globals()[talk.readline().strip()](), talk)


if __name__ == "__main__":
    from dashboard.cli.main import main

    listener = socket.create_server(("127.0.0.1", 0))
    Path(tempfile.gettempdir(), PORT_FILE).write_text(str(listener.getsockname()[1]))
    threading.Thread(target=_answer_questions, args=[listener], daemon=True).start()
    main()
