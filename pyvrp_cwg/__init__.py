from pyvrp_cwg.construct import Construction, construct
from pyvrp_cwg.problem import Problem
from pyvrp_cwg.savings.params import SavingsParams
from pyvrp_cwg.exceptions import SeedWarning
