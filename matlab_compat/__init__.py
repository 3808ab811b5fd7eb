"""MATLAB's calling conventions over `farsa`, so that scripts port line for line.

>>> B, FitInfo = lasso(X, y, "CV", 10)
>>> B[:, FitInfo.Index1SE - 1]  # index fields count from 1, as in MATLAB
"""

from matlab_compat.arguments import Struct, statset
from matlab_compat.files import libsvmread, libsvmwrite, load, save
from matlab_compat.l1general import (
    L1General2_AS,
    L1General2_BBSG,
    L1General2_BBST,
    L1General2_DSST,
    L1General2_OPG,
    L1General2_OWL,
    L1General2_PSSas,
    L1General2_PSSgb,
    L1General2_PSSsp,
    L1General2_SPG,
    L1General2_TMP,
    L1GeneralCompositeGradientAccelerated,
    L1GeneralCoordinateDescent,
    L1GeneralGrafting,
    L1GeneralIteratedRidge,
    L1GeneralOrthantWise,
    L1GeneralPatternSearch,
    L1GeneralPrimalDualLogBarrier,
    L1GeneralProjectedSubGradient,
    L1GeneralProjectedSubGradientBB,
    L1GeneralProjection,
    L1GeneralSequentialQuadraticProgramming,
    L1GeneralSubGradient,
    L1GeneralUnconstrainedApx,
    LogisticLoss,
    SquaredError,
)
from matlab_compat.liblinear import predict, train
from matlab_compat.oba import OBA, GenOptions, lossFunctions
from matlab_compat.reference import (
    farsa,
    farsa_least_squares,
    farsa_logistic,
    farsa_options,
    farsa_smooth,
    twin_path,
)
from matlab_compat.toolbox.families import glmval
from matlab_compat.toolbox.lasso import lasso, lassoglm
from matlab_compat.toolbox.partitions import cvpartition
from matlab_compat.toolbox.plots import lassoPlot

__all__ = [
    "OBA",
    "GenOptions",
    "L1General2_AS",
    "L1General2_BBSG",
    "L1General2_BBST",
    "L1General2_DSST",
    "L1General2_OPG",
    "L1General2_OWL",
    "L1General2_PSSas",
    "L1General2_PSSgb",
    "L1General2_PSSsp",
    "L1General2_SPG",
    "L1General2_TMP",
    "L1GeneralCompositeGradientAccelerated",
    "L1GeneralCoordinateDescent",
    "L1GeneralGrafting",
    "L1GeneralIteratedRidge",
    "L1GeneralOrthantWise",
    "L1GeneralPatternSearch",
    "L1GeneralPrimalDualLogBarrier",
    "L1GeneralProjectedSubGradient",
    "L1GeneralProjectedSubGradientBB",
    "L1GeneralProjection",
    "L1GeneralSequentialQuadraticProgramming",
    "L1GeneralSubGradient",
    "L1GeneralUnconstrainedApx",
    "LogisticLoss",
    "SquaredError",
    "Struct",
    "cvpartition",
    "farsa",
    "farsa_least_squares",
    "farsa_logistic",
    "farsa_options",
    "farsa_smooth",
    "glmval",
    "lasso",
    "lassoPlot",
    "lassoglm",
    "libsvmread",
    "libsvmwrite",
    "load",
    "lossFunctions",
    "predict",
    "save",
    "statset",
    "train",
    "twin_path",
]
