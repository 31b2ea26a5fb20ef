"""Draws time against size, both on logarithmic axes, as SVG."""

import math

WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 420, 70, 90, 20, 50
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"]


def scaling_plot(series: dict[str, list[tuple[int, float]]]) -> str:
    points = [point for line in series.values() for point in line]
    sizes = range(math.floor(math.log10(min(x for x, _ in points))), math.ceil(math.log10(max(x for x, _ in points))))
    times = range(
        math.floor(math.log10(min(y for _, y in points))), math.ceil(math.log10(max(y for _, y in points))) + 1
    )
    widest = math.log10(max(x for x, _ in points))

    def across(size: float) -> float:
        return LEFT + (math.log10(size) - sizes[0]) / (widest - sizes[0]) * (WIDTH - LEFT - RIGHT)

    def down(seconds: float) -> float:
        return HEIGHT - BOTTOM - (math.log10(seconds) - times[0]) / (len(times) - 1) * (HEIGHT - TOP - BOTTOM)

    def label(x: float, y: float, words: str, anchor: str, colour: str = "#333") -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" fill="{colour}">{words}</text>'

    shapes = [f'<rect width="{WIDTH}" height="{HEIGHT}" fill="white"/>']
    for power in sizes:
        x = across(10**power)
        shapes.append(f'<path d="M{x:.0f} {TOP}V{HEIGHT - BOTTOM}" stroke="#ddd"/>')
        shapes.append(label(x, HEIGHT - BOTTOM + 18, f"{10**power:,}", "middle"))
    for power in times:
        y = down(10.0**power)
        shapes.append(f'<path d="M{LEFT} {y:.0f}H{WIDTH - RIGHT}" stroke="#ddd"/>')
        shapes.append(label(LEFT - 8, y + 4, f"{10 ** (power + 3)} ms" if power < 0 else f"{10**power} s", "end"))
    shapes.append(label(WIDTH / 2, HEIGHT - 10, "tasks, rooms or places on a belt", "middle"))
    for rank, ((name, line), colour) in enumerate(zip(series.items(), COLOURS)):
        corners = [(across(size), down(seconds)) for size, seconds in line]
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in corners)
        shapes.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        shapes += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3" fill="{colour}"/>' for x, y in corners]
        shapes.append(label(WIDTH - RIGHT + 16, TOP + 14 + 20 * rank, name, "start", colour))
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {HEIGHT}" font-family="sans-serif" font-size="13">'
    return "\n".join(
        [opening, "<title>Time of bzrc synth against the size of the program</title>", *shapes, "</svg>\n"]
    )
