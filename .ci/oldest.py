"""Print the lower bounds of pyproject.toml as pins, one a line, for ``make test-oldest``."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for requirement in sum(extras, project["dependencies"]):
    needed, semicolon, marker = requirement.partition(";")
    if bound := re.match(r"([\w.-]+(?:\[.*\])?).*>=\s*([\w.]+)", needed):
        print(f"{bound[1]}=={bound[2]}{semicolon}{marker}")
