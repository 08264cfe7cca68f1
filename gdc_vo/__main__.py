"""python -m gdc_vo"""

import sys

from gdc_vo.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
