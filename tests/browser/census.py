"""`closepairs`, with a thread that writes to $CENSUS how many visitors, studies and plots are in memory."""

import gc
import json
import os
import threading
import time
from collections import Counter
from pathlib import Path

from dashboard.cli.main import main

KINDS = {"dashboard.visit.state.State", "analysis.study.study.Study", "bokeh.plotting._figure.figure"}


def answer_requests(path):
    """A missing file is the request."""
    while True:
        if not path.exists():
            gc.collect()
            names = (f"{kind.__module__}.{kind.__name__}" for kind in map(type, gc.get_objects()))
            counts = Counter(name.rpartition(".")[2] for name in names if name in KINDS)
            path.with_suffix(".part").write_text(json.dumps(counts))
            path.with_suffix(".part").replace(path)
        time.sleep(0.2)


if __name__ == "__main__":
    threading.Thread(target=answer_requests, args=[Path(os.environ["CENSUS"])], daemon=True).start()
    main()
