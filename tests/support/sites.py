"""Plugins as distributions in a folder, for the path of a new process."""

import os


def install(folder, name, source):
    (folder / f"plugin_{name}.py").write_text(source)
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[eigenforge]\n{name} = plugin_{name}\n")
    return info


def on_path(*folders):
    return {"PYTHONPATH": os.pathsep.join([*map(str, folders), os.environ.get("PYTHONPATH", "")])}
