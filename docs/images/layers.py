"""Draw layers.svg from the import-linter contracts: `python docs/images/layers.py`."""

import tomllib
from pathlib import Path

HERE = Path(__file__).parent
ROW, TITLE, PAD, WIDTH = 25, 28, 8, 760
#: Each package's caption, fill, and left and right edges. Those in one list stand side by side.
STOREYS = [
    [("experiments", "what is run, and how it is shown", "#f3ecdc", 0, WIDTH)],
    [("hybrid", "the 690: a patch and programs on one clock", "#e2efe2", 0, WIDTH)],
    [
        ("analog", "the 680 console", "#f6e3de", 0, WIDTH // 2 - 5),
        ("digital", "the mathematics", "#dfe9f5", WIDTH // 2 + 5, WIDTH),
    ],
]


def layers_of(package: str) -> list[list[str]]:
    """Return the package's layers from the top down, each with its folders and modules."""
    project = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    contracts = project["tool"]["importlinter"]["contracts"]
    (layers,) = (each["layers"] for each in contracts if each.get("containers") == [package])
    return [layer.split(" | ") for layer in layers]


def drawing() -> str:
    """Return the picture as SVG."""
    parts, top = [], 0
    for storey in STOREYS:
        height = TITLE + PAD + ROW * max(len(layers_of(package)) for package, *_ in storey)
        for package, caption, fill, left, right in storey:
            parts += [
                (
                    f'<rect x="{left}" y="{top}" width="{right - left}" height="{height}" rx="6" '
                    f'fill="{fill}"/>'
                ),
                (
                    f'<text x="{left + PAD}" y="{top + 19}"><tspan font-weight="bold">{package}'
                    f"</tspan>: {caption}</text>"
                ),
            ]
            for row, names in enumerate(layers_of(package)):
                step, y = (right - left - 2 * PAD + 4) / len(names), top + TITLE + ROW * row
                for column, name in enumerate(names):
                    x = left + PAD + step * column
                    parts += [
                        (
                            f'<rect x="{x:.0f}" y="{y}" width="{step - 4:.0f}" height="{ROW - 4}" '
                            'rx="3" fill="#fff" stroke="#999"/>'
                        ),
                        (
                            f'<text x="{x + step / 2 - 2:.0f}" y="{y + 15}" text-anchor="middle">'
                            f"{name}</text>"
                        ),
                    ]
        top += height + 10
    size = f'width="{WIDTH}" height="{top - 10}" font-family="sans-serif" font-size="13"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *parts, "</svg>\n"])


if __name__ == "__main__":
    (HERE / "layers.svg").write_text(drawing(), encoding="utf-8")
