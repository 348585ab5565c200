#!/usr/bin/env python
"""The same command line as `mtsoffice`."""

from mtsoffice.cli import main

if __name__ == "__main__":
    main()
