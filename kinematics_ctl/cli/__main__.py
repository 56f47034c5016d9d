import sys

from kinematics_ctl.cli.main import main

sys.exit(main())
