import sys

from farsa.cli import main

if __name__ == "__main__":  # and not a worker process, which imports this module again
    sys.exit(main())
