"""`closepairs`, which does not stop the planted town for its period. All else must hide the patient even so."""

import sys

COMMAND = (sys.executable, "-m", "tests.browser.open_period", "serve")

if __name__ == "__main__":
    from analysis.privacy import mode
    from dashboard.cli.main import main

    mode.period_tells_a_date = lambda _: False
    main()
