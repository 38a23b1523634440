"""Channel matrices and codebooks, read from files as people save them."""

from .channels import read_channel
from .codebooks import read_codebook, write_codebook

__all__ = ["read_channel", "read_codebook", "write_codebook"]
