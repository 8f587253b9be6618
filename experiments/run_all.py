"""Reruns the experiments, one at a time, and pastes each one's output into the docs page that names it."""

import argparse
import re
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"(<!-- experiment: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="the experiments to run; default: all")
    parser.add_argument("--data", help="the folder with the real measurement files")
    parser.add_argument("--quick", action="store_true", help="only see that each runs, and leave the docs alone")
    options = parser.parse_args()
    pages = sorted((ROOT / "docs").rglob("*.md"))
    homes = {block[2]: page for page in pages for block in BLOCK.finditer(page.read_text(encoding="utf-8"))}
    if unknown := set(options.names) - set(homes):
        parser.error(f"no page shows {', '.join(sorted(unknown))}. There are: {', '.join(homes)}")
    for name in options.names or homes:
        script, started = ROOT / "experiments" / f"{name}.py", time.monotonic()
        command = [sys.executable, str(script), *["--quick"] * options.quick]
        if options.data and '"--data"' in script.read_text(encoding="utf-8"):
            command += ["--data", options.data]
        output = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
        print(f"{name}: {time.monotonic() - started:.0f} s", flush=True)
        if not options.quick:
            paste(homes[name], name, output)


def paste(page, name, output):
    def replaced(block):
        return f"{block[1]}{output.strip()}\n{block[3]}" if block[2] == name else block[0]

    page.write_text(BLOCK.sub(replaced, page.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
