# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes scene files for the tests."""
import json

from gnuradio import pmstsk


def scene_text(**tables):
    """A dict is a table, and a list of them an array of tables."""
    text = 'format = "pmstsk-scene 1"\n'
    for name, value in tables.items():
        for table in value if isinstance(value, list) else [value]:
            text += f"[[{name}]]\n" if isinstance(value, list) else f"[{name}]\n"
            text += "".join(f"{key} = {json.dumps(each)}\n" for key, each in table.items())
    return text


def scene_of(folder, **tables):
    """Barry's room A, but for the tables given."""
    usual = {"room": {"size": [5, 5, 3]}, "led": [{"position": [2.5, 2.5, 3]}],
             "receiver": {"position": [0.5, 1, 0]}, "photodiode": [{"fov": 85}]}
    (folder / "scene.toml").write_text(scene_text(**{**usual, **tables}))
    return pmstsk.read_scene(folder / "scene.toml")


def even_room(reflectance, size=(5, 5, 3)):
    return {"size": size, "walls": reflectance, "ceiling": reflectance, "floor": reflectance}
