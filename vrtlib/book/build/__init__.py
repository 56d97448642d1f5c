"""Running the notebooks through Papermill, and rendering them with Jupyter Book."""

from vrtlib.book.build.site import build, prepare

__all__ = ["build", "prepare"]
