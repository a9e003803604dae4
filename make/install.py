"""`pip install ARGUMENTS` for the Python that runs this, done by uv where it can be: that is several times as fast.

uv reads none of pip's settings, so they are handed on. Where one cannot be, or uv fails, pip does the work.
"""

import ast
import importlib.util
import os
import subprocess
import sys

PIP = [sys.executable, "-m", "pip"]
VARIABLES = {
    "index-url": "UV_INDEX_URL",
    "extra-index-url": "UV_EXTRA_INDEX_URL",
    "constraint": "UV_CONSTRAINT",
    "cert": "SSL_CERT_FILE",
    "timeout": "UV_HTTP_TIMEOUT",
    "default-timeout": "UV_HTTP_TIMEOUT",
}
HARMLESS = {"disable-pip-version-check", "cache-dir", "no-cache-dir", "progress-bar", "root-user-action"}


def pip_settings():
    listed = subprocess.run([*PIP, "config", "list"], capture_output=True, text=True, check=True).stdout
    written = dict(line.split("=", 1) for line in listed.splitlines())
    return {
        name.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # the later one wins
        for name, value in written.items()
        if name.startswith(section)
    }


def uv_installs(arguments):
    settings = pip_settings()
    if settings.keys() - VARIABLES.keys() - HARMLESS - {"find-links"}:
        return False
    if not importlib.util.find_spec("uv") and subprocess.call([*PIP, "install", "-q", "uv"]):
        return False
    handed_on = {VARIABLES[name]: " ".join(settings[name].split()) for name in settings.keys() & VARIABLES}
    # A -c among the arguments would replace the variable's.
    options = [f"--constraint={file}" for file in handed_on.pop("UV_CONSTRAINT", "").split()]
    options += [f"--find-links={place}" for place in settings.get("find-links", "").split()]
    options += ["--index-strategy=unsafe-best-match"]  # as pip chooses among several indexes
    options += ["--compile-bytecode"] * ("--no-compile" not in arguments)
    command = [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", sys.executable]
    return subprocess.call([*command, *options, *arguments], env=os.environ | handed_on) == 0


if __name__ == "__main__":
    if not uv_installs(sys.argv[1:]):
        print("Installing with pip, which takes some minutes.", flush=True)
        sys.exit(subprocess.call([*PIP, "install", "-q", *sys.argv[1:]]))
