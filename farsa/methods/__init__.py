"""The algorithms around FaRSA, one a file. Each is a generator of steps, which `shared/frame.py`
turns into a `Method` with one stopping rule for all.
"""

from farsa.methods.asa_cg import ASA_CG
from farsa.methods.coordinate_descent import COORDINATE_DESCENT
from farsa.methods.fista import FISTA
from farsa.methods.gauss_seidel import GAUSS_SEIDEL
from farsa.methods.iicg import IICG
from farsa.methods.irpn import IRPN
from farsa.methods.ista import ISTA
from farsa.methods.lhac import LHAC
from farsa.methods.nwcg import NWCG
from farsa.methods.oba import OBA
from farsa.methods.oesom import OESOM
from farsa.methods.owlqn import OWLQN
from farsa.methods.proximal_newton import PROXIMAL_NEWTON
from farsa.methods.pssas import PSSAS
from farsa.methods.pssgb import PSSGB
from farsa.methods.semismooth_newton import SEMISMOOTH_NEWTON
from farsa.methods.sparsa import SPARSA
from farsa.methods.split import SPLIT
from farsa.methods.subgradient import SUBGRADIENT

RELATED = {
    "iicg": IICG,
    "sparsa": SPARSA,
    "lhac": LHAC,
    "ista": ISTA,
    "fista": FISTA,
    "proximal-newton": PROXIMAL_NEWTON,
    "owlqn": OWLQN,
    "oba": OBA,
    "split": SPLIT,
    "subgradient": SUBGRADIENT,
    "coordinate-descent": COORDINATE_DESCENT,
    "semismooth-newton": SEMISMOOTH_NEWTON,
    "nwcg": NWCG,
    "oesom": OESOM,
    "irpn": IRPN,
    "pssgb": PSSGB,
    "pssas": PSSAS,
    "gauss-seidel": GAUSS_SEIDEL,
    "asa-cg": ASA_CG,
}
