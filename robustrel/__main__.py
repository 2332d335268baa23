"""`python -m robustrel`."""

from robustrel.cli import main

if __name__ == "__main__":
    main()
