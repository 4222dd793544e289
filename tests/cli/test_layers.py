"""The source keeps to the layers that docs/architecture.md lists."""
import re


def test_folders_include_only_from_above(root):
    section = (root / "docs/architecture.md").read_text().partition("## Layers")[2].partition("\n## ")[0]
    layers = re.findall(r"^\| `(\w+)` \|", section, re.M)
    assert sorted(layers) == sorted(path.name for path in (root / "src").iterdir())
    faults = []
    for rank, layer in enumerate(layers):
        allowed = [] if layer == "cli" else layers[:rank + 1]
        for path in (root / "src" / layer).rglob("*.[ch]*"):
            faults += [f"{path.relative_to(root)} includes from {folder}"
                       for folder in re.findall(r'^#include ["<](?:\.\./)*(\w+)/', path.read_text(), re.M)
                       if folder in layers and folder not in allowed]
    assert faults == []
