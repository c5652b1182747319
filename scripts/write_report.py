#!/usr/bin/env python3
"""What `fieldcast report` runs."""

from report.command import main

if __name__ == "__main__":
    main()
