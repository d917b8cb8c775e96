"""Rewrite the API reference, and the output and pictures of every page's examples."""

import shutil
import tempfile
from pathlib import Path

from . import api, examples

api.PAGE.write_text(api.page(), encoding="utf-8")
for page in examples.PAGES:
    if examples.lacks_data(page):
        print(f"skipped {page.name}: its public data file is absent")
        continue
    with tempfile.TemporaryDirectory() as folder:
        page.write_text(examples.with_fresh_output(page, Path(folder)), encoding="utf-8")
        for picture in examples.drawn_pictures(page):
            shutil.copy(Path(folder, picture.name), picture)
    print(f"ran {page.name}")
