import sys

from farsa.cli import main

sys.exit(main())
