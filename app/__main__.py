"""`python -m app` is the `nidan` command."""

from .cli import main

if __name__ == "__main__":
    main()
