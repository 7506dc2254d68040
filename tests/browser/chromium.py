"""Finds Chromium or installs it. The browser tests are never skipped, so this fails if it can do neither."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driving import find_chromium


def is_present():
    with sync_playwright() as playwright:
        return bool(find_chromium()) or Path(playwright.chromium.executable_path).exists()


def install():
    if shutil.which("apt-get") and os.geteuid() == 0:
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], env=quiet, check=False)
        for package in ("chromium-headless-shell", "chromium"):  # the first is lighter, and not everywhere
            if not is_present():
                command = ["apt-get", "install", "-y", "-qq", package, "fonts-liberation"]
                subprocess.run(command, env=quiet, check=False)
    if not is_present():
        subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=False)


if __name__ == "__main__" and not is_present():
    install()
    if not is_present():
        sys.exit("Could not install Chromium. Install it yourself, or set CHROMIUM to its path.")
