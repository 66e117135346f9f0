"""`python -m garchevt`."""

from garchevt.cli import main

if __name__ == "__main__":
    main()
