"""`python -m autograder`, for machines where the `varred` script is not on the PATH."""

from autograder.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
