"""Print the lowest version that pyproject.toml allows of each requirement that users install."""

import tomllib
from pathlib import Path

EXTRAS = ("plot", "excel", "parquet")

pyproject = Path(__file__).parents[1] / "pyproject.toml"
project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
requirements = list(project["dependencies"])
for extra in EXTRAS:
    requirements += project["optional-dependencies"][extra]

for requirement in requirements:
    if ">=" not in requirement:
        raise SystemExit(f"{requirement} has no lowest version; give it one with >=")
    print(requirement.replace(">=", "=="))
