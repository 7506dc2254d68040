"""One Viewer per part of the page."""
