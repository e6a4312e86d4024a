"""The chart of docs/performance.md."""

from app.primitives.version import VERSION

WIDTH, LABELS, ROW = 680, 200, 34


def of_logins(figures: dict[str, dict[str, float]]) -> str:
    ratios = {name: row.get("In hashes", 1.0) for name, row in figures.items()}
    scale, height = (WIDTH - LABELS - 70) / max(ratios.values()), ROW * len(ratios) + 56
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}"'
        ' font-family="sans-serif" font-size="14" fill="#1d2230">',
        f'<rect width="{WIDTH}" height="{height}" rx="8" fill="#fff"/>',
        '<text x="12" y="26" font-weight="bold">'
        f"CPU for one two-step login, in hashes of the Argon2 wheel (Nidan {VERSION})</text>",
    ]
    for row, (name, ratio) in enumerate(ratios.items()):
        y, colour = 44 + row * ROW, "#2f4b8f" if name == "Nidan" else "#a7aebf"
        parts += [
            f'<text x="12" y="{y + 17}">{name}</text>',
            f'<rect x="{LABELS}" y="{y}" width="{ratio * scale:.0f}"'
            f' height="24" rx="3" fill="{colour}"/>',
            f'<text x="{LABELS + ratio * scale + 8:.0f}" y="{y + 17}">{ratio:.2f}</text>',
        ]
    return "\n".join([*parts, "</svg>\n"])
