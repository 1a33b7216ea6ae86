"""The bounds decoder, one deduction at a time, each with its reason."""

import itertools
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qgt._core.checks import Array
from qgt.decoder import Bounds
from qgt.designs import Design
from qgt.explore._scenes import Scene
from qgt.messages import L, U, trace
from qgt.plots._designs import bounds_of_nodes, layout, looks, routes


class Deduction(NamedTuple):
    """At a test or a hidden `check`, a bound of the node `target` has moved, to give `bounds`."""

    iteration: int
    bounds: Array
    sentence: str
    check: int = -1
    target: int = -1


@lru_cache(maxsize=8)
def deductions(design: Design, x: tuple[bool, ...]) -> list[Deduction]:
    """Take each iteration of `trace` apart, by applying the one rule until it is reached."""
    (nodes, edges), counts = layout(design), design.measure(x)
    bounds, *goals = (bounds_of_nodes(design, counts, step) for step in trace(design, counts))
    # Each check says that its total is the sum of its parts. The top rows come first.
    sums = []
    for check in sorted(range(len(nodes)), key=lambda node: -nodes[node].y):
        neighbours = [below + above - check for below, above in edges if check in (below, above)]
        if not nodes[check].is_round:
            total = check if nodes[check].name else neighbours.pop()  # or else the bundle above
            sums += [(check, total, neighbours, node) for node in (*neighbours, total)]

    def fact(node: int, side: int) -> str:
        name, value = nodes[node].name, bounds[node, side]
        if not nodes[node].is_round:
            return f"Test {name} reads {value}"
        return f"{name} {'≥≤'[side] if np.ptp(bounds[node]) else '='} {value}"

    found = [Deduction(0, bounds.copy(), "The tests have been read, and nothing is proven yet.")]
    for iteration, goal in enumerate(goals, 1):
        turns = itertools.cycle(itertools.product(sums, (L, U)))
        while (bounds != goal).any():
            (check, total, parts, node), side = next(turns)
            # A part is the total less the other parts, so it needs their opposite bounds.
            used = {
                other: side if total in (node, other) else 1 - side for other in (total, *parts)
            }
            del used[node]
            value = sum(bounds[other, at] * (1 if at == side else -1) for other, at in used.items())
            value = np.clip(value, *sorted([bounds[node, side], goal[node, side]]))
            if value != bounds[node, side]:
                bounds[node, side] = value
                *first, last = (fact(o, at) for o, at in used.items() if at == U or bounds[o, L])
                reasons = f"{', '.join(first)} and {last}" if first else last
                conclusion = fact(node, side)
                if found[0].bounds[node, 1 - side] != bounds[node, 1 - side] == value:
                    bound = f"{nodes[node].name} {'≥≤'[side]} {value}"
                    conclusion = f"{bound}. With its other bound, {conclusion}"
                sentence = f"{reasons}, so {conclusion}."
                found.append(Deduction(iteration, bounds.copy(), sentence, check, node))
    return found


def decoder_scene(design: Design, x: tuple[bool, ...], step: int) -> Scene:
    (nodes, edges), found = layout(design), deductions(design, x)
    steps = len(found) - 1
    iteration, bounds, sentence, check, target = found[min(step, steps)]
    left_open = np.ptp(found[-1].bounds[: design.n], axis=1).sum()
    ending = f"stalls with {left_open} items undecided" if left_open else "decides every item"
    caption = (
        f"Iteration {iteration}. {Bounds(*bounds[: design.n].T)}\n{sentence}\n"
        f"After step {steps}, the decoder {ending}."
    )
    return [
        {"kind": "caption", "text": caption, "steps": steps},
        {"kind": "graph", "nodes": nodes, "edges": edges, "routes": routes(nodes, edges)},
        {"kind": "state", "looks": looks(nodes, bounds), "check": check, "target": target, "x": x},
    ]
