"""The forecast against the truth, with stages pooled and apart, on made-up creeks where they pass together.

    python tests/benchmarks/group_forecast.py [CREEKS] [FOLDER]

Each creek goes through the guide "Your own river", and each of its eight past seasons is forecast from the
others on four dates. The workspaces are kept if a FOLDER is given.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from srjpe import Results
from srjpe.data._practice import _Stage, practice_creek

GUIDE = Path(__file__).parents[2] / "docs" / "guides" / "own-river.md"
STAGES = _Stage("Fry", 0.5, 85, 22, 0.10, 37, 400), _Stage("Smolt", 0.5, 110, 25, 0.025, 92, 150)


def srjpe(folder, *words):
    subprocess.run([sys.executable, "-m", "srjpe", *words], cwd=folder, check=True, stdout=subprocess.DEVNULL)


def errors(folder, seed):
    sheets, truth = practice_creek(seed, STAGES)
    folder.mkdir(parents=True)
    srjpe(folder, "init", ".")
    files = {"csv": "sites.csv", "yaml": "conf/base/parameters.yml"}
    for kind, block in re.findall(r"^```(csv|yaml)\n(.*?)^```", GUIDE.read_text("utf-8"), re.S | re.M):
        with (folder / files[kind]).open("a", encoding="utf-8") as file:
            file.write(block)
    (folder / "conf/local/parameters.yml").write_text("tracking: {enabled: false}", "utf-8")
    with pd.ExcelWriter(folder / "log.xlsx") as book:
        for name, sheet in sheets.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    srjpe(folder, "import", "sites.csv", "log.xlsx")
    for by in ("none", "life_stage"):
        srjpe(
            folder, "run", "--pipelines", "hindcast", "--params", f"abundance.by={by},hindcast.patchy=false"
        )
        rows = Results(folder).load("hindcast_forecasts").query("estimator == 'integrated'")
        rows = rows[rows["tributary"] != "total"]
        true = rows["run_year"].map(truth.groupby("run_year")["fish"].sum())
        yield pd.DataFrame(
            {
                "by": by,
                "date": rows["as_of"],
                "error": np.log(rows["median"] / true),
                "held_80": true.between(rows["q10"], rows["q90"]),
            }
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        root, creeks = (
            Path(sys.argv[2] if sys.argv[2:] else temporary),
            int(sys.argv[1]) if sys.argv[1:] else 4,
        )
        found = pd.concat(rows for seed in range(creeks) for rows in errors(root / f"creek {seed}", seed))
    for keys in (["by", "date"], ["by"]):
        table = found.groupby(keys).agg(
            seasons=("error", "size"),
            bias=("error", "mean"),
            held_80=("held_80", "mean"),
        )
        print(table.assign(bias=np.expm1(table["bias"])).round(2))
