# SPDX-License-Identifier: GPL-3.0-or-later
"""Codebooks: making, saving, counting, rating and designing them, and the assignment solver."""
from .assignment import best_assignments, best_assignments_batch
from .book import Codebook, codebook, modulate
from .bound import least_distance, required_snr, union_bound
from .construct import (all_words, count_codewords, count_derangements, cyclic_shifts, latin_words,
                        sort_by_gain)
from .designer import design
from .information import information_rate, snr_for_rate
from .saving import write_codebook

__all__ = ["Codebook", "all_words", "best_assignments", "best_assignments_batch", "codebook",
           "count_codewords", "count_derangements", "cyclic_shifts", "design", "latin_words",
           "least_distance", "modulate", "required_snr", "sort_by_gain", "union_bound",
           "write_codebook", "information_rate", "snr_for_rate"]
