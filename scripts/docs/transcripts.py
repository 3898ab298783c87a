"""Run the commands in the docs' `console` blocks, and write what they print back into the docs."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"(?<=```console\n).*?(?=```)", re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n", re.MULTILINE)


def pages():
    found = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    return [page for page in found if BLOCK.search(page.read_text("utf-8"))]


def rerun(text, folder, python=sys.executable):
    """The page with each transcript made afresh, in an empty folder. `python` has the package."""
    if "examples/batch" in text:
        (folder / "examples").symlink_to(ROOT / "examples")
    path = f"{Path(python).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {**os.environ, "PATH": path, "NODALTEST_TABLES": "tables"}

    def transcript(command):
        done = subprocess.run(
            command,
            shell=True,
            cwd=folder,
            env=environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        if done.returncode and "\nnext: " not in done.stdout:
            raise RuntimeError(f"{command}\n{done.stdout}")
        # Lines of progress depend on the machine's speed.
        return f"$ {command}\n" + re.sub(r"(?m)^progress: .*\n", "", done.stdout)

    return BLOCK.sub(lambda block: "".join(map(transcript, COMMAND.findall(block[0]))), text)


def main():
    for page in pages():
        with tempfile.TemporaryDirectory() as folder:
            page.write_text(rerun(page.read_text("utf-8"), Path(folder)), "utf-8")
            for figure in Path(folder).glob("*.png"):
                shutil.copy(figure, ROOT / "docs" / "figures")


if __name__ == "__main__":
    main()
