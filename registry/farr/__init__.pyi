# The public names. Each is a promise, and `__init__.py` loads each on first use.
# isort: skip_file

# Methods and plugins
from .errors import ComputationError as ComputationError, FarrError as FarrError, FarrWarning as FarrWarning
from .errors import notice as notice
from .hookspecs import hookimpl as hookimpl
from .method import Capability as Capability, Need as Need
from .options import option as option
from .registry import Registry as Registry, get as get, methods as methods, register as register

# The runner
from .runner.comparison import Comparison as Comparison
from .runner.verbs import backtest as backtest, compare as compare, fit as fit
from .scoring.splits import Holdout as Holdout, KFold as KFold, Rolling as Rolling

# Readers
from .io.mortality import read_mortality as read_mortality

# Mortality
from .data.mortality import MortalityData as MortalityData
from .kinds.forecast import Forecast as Forecast, Paths as Paths
from .kinds.mortality import MortalityFit as MortalityFit, MortalityModel as MortalityModel

# Graduation and standardization
from .kinds.graduation import Graduation as Graduation, Graduator as Graduator
from .kinds.standardization import Standardization as Standardization, Standardizer as Standardizer
from .scoring.resampling import Thinning as Thinning

# Risk
from .data.returns import Returns as Returns
from .kinds.risk import Portfolio as Portfolio, RiskOptimizer as RiskOptimizer

# Space
from .data.stations import StationData as StationData
from .kinds.spatial import SpatialInterpolator as SpatialInterpolator, Surface as Surface
