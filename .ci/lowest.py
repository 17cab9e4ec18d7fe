"""Print each dependency of the package pinned to its lowest declared version, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = re.findall(r"\w+", extras["all"][0])[1:]
for requirement in project["dependencies"] + [each for name in for_users for each in extras[name]]:
    print("{}=={}".format(*re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()))
