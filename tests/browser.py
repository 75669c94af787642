"""Opens a local page in headless Chromium, with no network."""

import html
import json
import re
import shutil
import subprocess

import pytest

_FRAME = """<iframe src="{url}" width="1200" height="900"></iframe><pre></pre>
<script>
onload = () => {{
  const page = frames[0].document, all = query => [...page.querySelectorAll(query)];
  document.querySelector("pre").textContent = JSON.stringify({expression});
}};
</script>"""


def evaluated(page, expression, folder):
    """The value of some JavaScript, which can use the ``page`` and ``all(query)``."""
    names = "chromium", "chromium-browser", "google-chrome"
    if not (browser := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("It needs Chromium or Chrome.")
    frame = folder / "frame.html"
    frame.write_text(_FRAME.format(url=page.as_uri(), expression=expression))
    flags = "headless no-sandbox disable-gpu allow-file-access-from-files dump-dom"
    flags += " no-first-run disable-background-networking no-proxy-server"
    command = [browser, *(f"--{flag}" for flag in flags.split())]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND"]
    command += [f"--user-data-dir={folder / 'profile'}", frame.as_uri()]
    done = subprocess.run(
        command, check=True, capture_output=True, encoding="utf-8", timeout=120
    )
    return json.loads(
        html.unescape(re.search("<pre>(.*?)</pre>", done.stdout, re.S)[1])
    )
