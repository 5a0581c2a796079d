"""A workspace's own Stan programs.

An edited one reaches its fit as a setting, `<group>.stan_programs`. So it is fingerprinted, recorded with
the run and sent to a cluster just as a prior is, and editing it puts only its own results out of date.
"""

import codecs
from pathlib import Path

from srjpe.errors import SrjpeError
from srjpe.inference._program import ALIASES, FOLDER, code_digest
from srjpe.models._programs import OFFERED

SETTING = "stan_programs"


def model_named(name: str) -> str | None:
    """The model whose program has this name. Windows would not tell `PCAP` from `pcap`."""
    name = ALIASES.get(name.lower(), name.lower())
    return name if name in OFFERED else None


def stan_files(root: Path) -> list[Path]:
    """Every Stan file in the workspace's folder of programs, whether or not a model has its name."""
    return sorted(
        file for file in (root / FOLDER).glob("*") if file.suffix.lower() == ".stan" and file.is_file()
    )


def copies(root: Path) -> dict[str, Path]:
    """By model, the workspace's copy of its program."""
    found: dict[str, Path] = {}
    for file in stan_files(root):
        if (name := model_named(file.stem)) and found.setdefault(name, file) != file:
            raise SrjpeError(f"{found[name]} and {file} are both programs of {name}. Move one of them away.")
    return found


def read(file: Path) -> str:
    """A program's text, in any of the forms in which Notepad and RStudio save it."""
    content = file.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n")


def is_edited(name: str, text: str) -> bool:
    """Whether a copy differs from the package's program in more than comments and spacing."""
    return code_digest(text) != OFFERED[name].program.digest


def as_settings(root: Path) -> dict[str, dict[str, dict[str, str]]]:
    """The edited programs, under the groups of settings that carry them."""
    groups: dict[str, dict[str, str]] = {}
    for name, file in copies(root).items():
        if is_edited(name, text := read(file)):
            groups.setdefault(OFFERED[name].group, {})[f"{FOLDER}/{file.name.lower()}"] = text
    return {group: {SETTING: programs} for group, programs in groups.items()}
