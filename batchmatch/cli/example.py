"""batchmatch example"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from batchmatch.model.errors import InputError, suggest


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[FOLDER]", help="Where to put it. Default: NAME.")] = None,
) -> None:
    """List the bundled examples, or copy one out."""
    from batchmatch.reporting.terminal import open_console, say, show_table

    console = open_console()
    examples = {job.parent.name: job for job in sorted(_datasets().glob("*/job.toml"))}
    if name is None:
        show_table(console, ["example", "what it is"], [(key, _about(job)) for key, job in examples.items()], left=2)
        say(console, "\nCopy one out with: batchmatch example fits")
        return
    if name not in examples:
        raise InputError(f"there is no example '{name}'. {suggest(name, examples)}")
    target = folder or Path(name)
    files = [file for file in examples[name].parent.iterdir() if file.is_file()]
    for file in files:
        copy = target / file.name
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(
                f"{copy} exists and would be overwritten. Name another folder: batchmatch example {name} FOLDER"
            )
    target.mkdir(parents=True, exist_ok=True)
    for file in files:
        if not (target / file.name).exists():
            shutil.copyfile(file, target / file.name)
    job = str(target / "job.toml")
    quoted = f'"{job}"' if " " in job else job
    say(console, f"Copied to {target}. Run it with: batchmatch {_first_command(examples[name])} {quoted}")


def _datasets() -> Path:
    package = Path(__file__).parents[1]
    return package / "datasets" if (package / "datasets").is_dir() else package.parent / "datasets"


def _about(job: Path) -> str:
    return job.read_text(encoding="utf-8").partition("\n")[0].removeprefix("#").strip()


def _first_command(job: Path) -> str:
    text = job.read_text(encoding="utf-8")
    return "plan" if "file =" in text or "counts =" in text else "line" if "[line]" in text else "groups"
