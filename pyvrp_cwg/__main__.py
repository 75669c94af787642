import sys

from pyvrp_cwg.cli import main

sys.exit(main())
