"""The orthant-wise Newton-CG method (De los Reyes): Newton's direction on the orthant face, and a
search projected onto it.
"""

from farsa.methods.shared.frame import Moves, NoOptions, as_method, needs_l1
from farsa.methods.shared.newton import newton_direction
from farsa.methods.shared.search import Face, search_projected
from farsa.problem.points import Point


def nwcg(point: Point, options: NoOptions) -> Moves:
    while True:
        face = Face(point)
        direction, iterations = newton_direction(point, face.subgradient, face.mask)
        move = search_projected(point, face, direction)
        point = move.point
        yield move._replace(cg_iterations=iterations)


NWCG = as_method(nwcg, NoOptions, needs_l1, 10_000)
