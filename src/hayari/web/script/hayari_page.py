"""Streamlit runs this at every click. Its argument is the language to start in."""

import sys

from hayari.web.app import show_app

if __name__ == "__main__":
    show_app(sys.argv[1])
