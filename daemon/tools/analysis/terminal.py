from ..terminal import print_sections

__all__ = ["print_sections"]
