"""MATLAB's calling conventions over `farsa`, so that scripts port line for line.

>>> B, FitInfo = lasso(X, y, "CV", 10)
>>> B[:, FitInfo.Index1SE - 1]  # index fields count from 1, as in MATLAB
"""

from matlab_compat.arguments import Struct, statset
from matlab_compat.files import libsvmread, libsvmwrite, load, save
from matlab_compat.glmnet_matlab.fitting import glmnet
from matlab_compat.glmnet_matlab.options import glmnetControl, glmnetSet
from matlab_compat.glmnet_matlab.plots import cvglmnetPlot, glmnetPlot, glmnetPrint
from matlab_compat.glmnet_matlab.predictions import (
    cvglmnetCoef,
    cvglmnetPredict,
    glmnetCoef,
    glmnetPredict,
)
from matlab_compat.glmnet_matlab.validation import cvglmnet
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
    LogisticLossDiagHess,
    SquaredError,
)
from matlab_compat.l1ls import (
    find_lambdamax_l1_ls,
    find_lambdamax_l1_ls_nonneg,
    l1_ls,
    l1_ls_nonneg,
)
from matlab_compat.liblinear import train
from matlab_compat.oba import OBA, GenOptions, lossFunctions
from matlab_compat.overloads import predict
from matlab_compat.quic import QUIC
from matlab_compat.reference import (
    farsa,
    farsa_least_squares,
    farsa_logistic,
    farsa_options,
    farsa_smooth,
    twin_path,
)
from matlab_compat.slep import (
    LeastR,
    LogisticR,
    glLeastR,
    glLogisticR,
    mcLeastR,
    nnLeastR,
    nnLogisticR,
)
from matlab_compat.spams.lasso import mexLasso, mexLassoWeighted
from matlab_compat.toolbox.families import glmval
from matlab_compat.toolbox.lasso import lasso, lassoglm
from matlab_compat.toolbox.linear import fitclinear, fitrlinear
from matlab_compat.toolbox.linear_models import kfoldLoss, kfoldPredict, loss, selectModels
from matlab_compat.toolbox.partitions import cvpartition, repartition, test, training
from matlab_compat.toolbox.plots import lassoPlot

__all__ = [
    "OBA",
    "QUIC",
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
    "LeastR",
    "LogisticLoss",
    "LogisticLossDiagHess",
    "LogisticR",
    "SquaredError",
    "Struct",
    "cvglmnet",
    "cvglmnetCoef",
    "cvglmnetPlot",
    "cvglmnetPredict",
    "cvpartition",
    "farsa",
    "farsa_least_squares",
    "farsa_logistic",
    "farsa_options",
    "farsa_smooth",
    "find_lambdamax_l1_ls",
    "find_lambdamax_l1_ls_nonneg",
    "fitclinear",
    "fitrlinear",
    "glLeastR",
    "glLogisticR",
    "glmnet",
    "glmnetCoef",
    "glmnetControl",
    "glmnetPlot",
    "glmnetPredict",
    "glmnetPrint",
    "glmnetSet",
    "glmval",
    "kfoldLoss",
    "kfoldPredict",
    "l1_ls",
    "l1_ls_nonneg",
    "lasso",
    "lassoPlot",
    "lassoglm",
    "libsvmread",
    "libsvmwrite",
    "load",
    "loss",
    "lossFunctions",
    "mcLeastR",
    "mexLasso",
    "mexLassoWeighted",
    "nnLeastR",
    "nnLogisticR",
    "predict",
    "repartition",
    "save",
    "selectModels",
    "statset",
    "test",
    "train",
    "training",
    "twin_path",
]
