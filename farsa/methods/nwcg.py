"""The orthant-wise Newton-CG method (De los Reyes): Newton's direction on the orthant face, and a
search projected onto it.
"""

from farsa.methods.frame import Moves, NoOptions, as_method, needs_l1
from farsa.methods.newton import newton_direction
from farsa.methods.search import Face, search_projected
from farsa.problem import Point


def nwcg(point: Point, options: NoOptions) -> Moves:
    while True:
        face = Face(point)
        direction, iterations = newton_direction(point, face.subgradient, face.mask)
        move = search_projected(point, face, direction)
        point = move.point
        yield move._replace(cg_iterations=iterations)


NWCG = as_method(nwcg, NoOptions, needs_l1, 10_000)
