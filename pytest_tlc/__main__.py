import sys

from pytest_tlc.cli import main

sys.exit(main())
