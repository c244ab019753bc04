"""Every class that a call returns, for type annotations and ``isinstance``. None is built by hand."""

from mvglm.analyses.anova import Anova
from mvglm.analyses.checks.covariance import CovarianceTest
from mvglm.analyses.checks.diagnostics import Diagnostics
from mvglm.analyses.checks.influence import Influence
from mvglm.analyses.discriminant.classification import Confusion
from mvglm.analyses.discriminant.functions import Discriminant
from mvglm.analyses.discriminant.root_tests import RootTests
from mvglm.analyses.effect_sizes import EffectSizes
from mvglm.analyses.hypothesis_test import ChiSquare, HypothesisTest
from mvglm.analyses.likelihood import CovarianceComparison, LikelihoodRatioTest
from mvglm.analyses.manova import Manova
from mvglm.analyses.means.contrasts import ContrastsOfMeans
from mvglm.analyses.means.effect_sizes import StandardizedDifferences
from mvglm.analyses.means.marginal import MarginalMeans, MarginalSlopes
from mvglm.analyses.means.pairwise import PairwiseComparisons
from mvglm.analyses.means.simple_effects import SimpleEffects
from mvglm.analyses.mv_test import MvTest
from mvglm.analyses.repeated.contrasts import WithinContrasts
from mvglm.analyses.repeated.geisser_greenhouse import JointTest, ThreeSteps
from mvglm.analyses.repeated.measures import RepeatedMeasures
from mvglm.analyses.repeated.profile import ProfileAnalysis
from mvglm.analyses.robust.answer import RobustTest
from mvglm.distributions.laws import NullLaw
from mvglm.report import Analysis, Summary

__all__ = [
    "Analysis",
    "Anova",
    "ChiSquare",
    "Confusion",
    "ContrastsOfMeans",
    "CovarianceComparison",
    "CovarianceTest",
    "Diagnostics",
    "Discriminant",
    "EffectSizes",
    "HypothesisTest",
    "Influence",
    "JointTest",
    "LikelihoodRatioTest",
    "Manova",
    "MarginalMeans",
    "MarginalSlopes",
    "MvTest",
    "NullLaw",
    "PairwiseComparisons",
    "ProfileAnalysis",
    "RepeatedMeasures",
    "RobustTest",
    "RootTests",
    "SimpleEffects",
    "StandardizedDifferences",
    "Summary",
    "ThreeSteps",
    "WithinContrasts",
]
